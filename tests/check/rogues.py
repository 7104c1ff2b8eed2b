"""Followers written from the proto alone. Most break one rule."""

import math
import random
import time

import grpc

from watchlearn.v1.follower_pb2 import RespondBatchResponse, RespondResponse
from watchlearn.v1.follower_pb2_grpc import FollowerServicer

Status = grpc.StatusCode


class Sound(FollowerServicer):
    """Two goods, with a little noise, so that a round played twice shows."""

    server = None

    def __init__(self):
        self.memory, self.draws = {}, random.Random(0)

    def Respond(self, request, context):
        if len(request.price) != 2:
            return self.wrong_length(context)
        if not all(map(math.isfinite, request.price)):
            return self.not_finite(context)
        key = self.key(request)
        if key is None or key not in self.memory:
            self.memory[key] = self.play(list(request.price))
        return self.memory[key]

    def RespondBatch(self, request, context):
        return RespondBatchResponse(responses=self.batch(request.requests, context))

    def key(self, request):
        return (request.run_id, request.round) if request.run_id else None

    def demand(self, price):
        return [10 - p + self.draws.gauss(0, 1e-3) for p in price]

    def play(self, price):
        action = self.demand(price)
        profit = sum((p - 1) * x for p, x in zip(price, action, strict=True))
        return RespondResponse(action=action, payoff=profit)

    def batch(self, requests, context):
        return [self.Respond(each, context) for each in requests]

    def wrong_length(self, context):
        context.abort(Status.INVALID_ARGUMENT, "give 2 prices")

    def not_finite(self, context):
        context.abort(Status.INVALID_ARGUMENT, "give finite prices")


class WithoutBatches(Sound):
    def batch(self, requests, context):
        context.abort(Status.UNIMPLEMENTED, "")


class Rounded(Sound):
    def demand(self, price):
        return [round(3000 / p**2) for p in price]


class Habitual(Sound):
    """Goes by the mean of her last four prices, whichever run posted them."""

    prices = ([3.0, 3.0],) * 4

    def demand(self, price):
        self.prices = (*self.prices[1:], price)
        return [
            (1 + self.draws.gauss(0, 0.01)) * 900 / (sum(p) / 4) ** 2 for p in zip(*self.prices, strict=True)
        ]


class Weather(Sound):
    values = (0.5,)

    def play(self, price):
        response = super().play(price)
        response.context["weather"].values.extend(self.values)
        return response


class LongWeather(Weather):
    values = (1, 2, 3)


class NanWeather(Weather):
    values = (1, math.nan)


class CountsFromOne(Sound):
    def play(self, price):
        return RespondResponse(action=self.demand(price), payoff=1, missing=[2])


class SellsOutAStranger(Sound):
    def play(self, price):
        return RespondResponse(action=self.demand(price), payoff=1, sold_out=[7])


class NeverInStock(Sound):
    def play(self, price):
        return RespondResponse(action=[self.demand(price)[0], 1], payoff=1, sold_out=[1])


class LongAction(Sound):
    def demand(self, price):
        return super().demand(price) if price[0] == 3 else [1.0, 1.0, 1.0]

    def play(self, price):
        return RespondResponse(action=self.demand(price), payoff=1)


class NanAction(Sound):
    def demand(self, price):
        return [1.0, math.nan]


class RefusesAllowedPrices(Sound):
    def Respond(self, request, context):
        if request.price[0] != 3:
            context.abort(Status.OUT_OF_RANGE, "\x1b[2Jonly today's price")
        return super().Respond(request, context)


class NoPayoff(Sound):
    def play(self, price):
        return RespondResponse(action=self.demand(price))


class Forgetful(Sound):
    def key(self, request):
        return None


class RemembersOneRound(Sound):
    def play(self, price):
        self.memory.clear()
        return super().play(price)


class IgnoresRunId(Sound):
    def key(self, request):
        return request.round if request.run_id else None


class RemembersUnnamed(Sound):
    def key(self, request):
        return request.run_id, request.round


class ReversedBatch(Sound):
    def batch(self, requests, context):
        return super().batch(requests, context)[::-1]


class ShortBatch(Sound):
    def batch(self, requests, context):
        return super().batch(requests, context)[:-1]


class ForgetfulBatch(Sound):
    def batch(self, requests, context):
        responses = super().batch(requests, context)
        for each in requests:
            del self.memory[self.key(each)]
        return responses


class TakesAnyLength(Sound):
    def wrong_length(self, context):
        return RespondResponse(action=[1, 1])


class WrongStatus(Sound):
    def wrong_length(self, context):
        context.abort(Status.INTERNAL, "no")


class TakesNan(Sound):
    def not_finite(self, context):
        return RespondResponse(action=[0, 0])


class LeaksException(Sound):
    def wrong_length(self, context):
        context.abort(Status.INVALID_ARGUMENT, 'Traceback: File "model.py", line 7')


class LeaksNumber(Sound):
    def wrong_length(self, context):
        context.abort(Status.INVALID_ARGUMENT, "price doesn't fit weights [1.37, 2.9]")


class Dies(Sound):
    def wrong_length(self, context):
        self.server.stop(0)
        time.sleep(0.1)
        return RespondResponse()


class Drivers(Sound):
    """Three drivers on two roads, which take 1 + f and 2 + f."""

    def play(self, toll):
        first = 2 + (toll[1] - toll[0]) / 2
        flow, times = [first, 3 - first], [1 + first, 5 - first]
        return self.report(toll, flow, times, -flow[0] * times[0] - flow[1] * times[1])

    def report(self, toll, flow, times, payoff):
        return RespondResponse(action=flow, payoff=payoff, latency=times)


class PositiveTime(Drivers):
    def report(self, toll, flow, times, payoff):
        return super().report(toll, flow, times, -payoff)


class TollsInPayoff(Drivers):
    def report(self, toll, flow, times, payoff):
        return super().report(toll, flow, times, payoff - flow[0] * toll[0] - flow[1] * toll[1])


class TollsInLatency(Drivers):
    def report(self, toll, flow, times, payoff):
        return super().report(toll, flow, [times[0] + toll[0], times[1] + toll[1]], None)
