// A café's customers as a Watchlearn follower, built from follower.proto alone.
//
//   npm install && node follower.js [PORT] [PROTO_FILE]
"use strict";

const path = require("node:path");
const grpc = require("@grpc/grpc-js");
const protoLoader = require("@grpc/proto-loader");

const [port = "50051", proto = path.join(__dirname, "../../protos/watchlearn/v1/follower.proto")] =
  process.argv.slice(2);

// Hidden from the leader. Each customer takes one drink or none, by logit choice.
const CUSTOMERS = 400;
const APPEAL = [3.0, 4.2, 2.1];
const SENSITIVITY = 0.9;

function demand(price) {
  const utility = price.map((p, i) => APPEAL[i] - SENSITIVITY * p);
  const top = Math.max(0, ...utility); // keeps exp from overflowing
  const weight = utility.map((u) => Math.exp(u - top));
  const total = weight.reduce((sum, w) => sum + w, Math.exp(-top));
  return weight.map((w) => (CUSTOMERS * w) / total);
}

// The answer depends on the price alone, so a retry gets the same one. A follower with noise or state would
// keep its answers under (request.runId, request.round).
function respond({ request: { price } }, reply) {
  if (price.length !== APPEAL.length || !price.every(Number.isFinite)) {
    reply({ code: grpc.status.INVALID_ARGUMENT, details: `price must be ${APPEAL.length} finite numbers` });
  } else {
    reply(null, { action: demand(price) });
  }
}

const { Follower } = grpc.loadPackageDefinition(protoLoader.loadSync(proto, { defaults: true })).watchlearn.v1;
const server = new grpc.Server();
server.addService(Follower.service, { respond }); // RespondBatch is optional: gRPC answers UNIMPLEMENTED
server.bindAsync(`127.0.0.1:${port}`, grpc.ServerCredentials.createInsecure(), (error, taken) => {
  if (error) {
    console.error(`can't listen on port ${port}: ${error.message}`);
    process.exit(2);
  }
  console.log(`listening on 127.0.0.1:${taken}`);
});
process.once("SIGTERM", () => server.tryShutdown(() => {}));
