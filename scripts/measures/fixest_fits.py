"""pyfixest's CPU seconds on a history. Each list of goods on standard input is fitted by itself."""

import json
import os
import sys
import time
import warnings

os.environ.update(dict.fromkeys(("NUMBA_NUM_THREADS", "RAYON_NUM_THREADS", "OMP_NUM_THREADS"), "1"))

import numpy as np
import pandas
import pyfixest

_EFFECTS = "| place + moment"  # each good in each store, and each good in each week
_FITS = {
    "pyfixest `feols`, one elasticity for all": (pyfixest.feols, f"log_sales ~ log_price {_EFFECTS}"),
    "pyfixest `feols`, one for each good": (pyfixest.feols, f"log_sales ~ i(good, log_price) {_EFFECTS}"),
    "pyfixest `fepois`, one for each good": (pyfixest.fepois, f"quantity ~ i(good, log_price) {_EFFECTS}"),
}

warnings.simplefilter("ignore")
seconds = {name: [] for name in _FITS}
for goods in json.load(sys.stdin):
    table = pandas.read_parquet(sys.argv[1], filters=[("good", "in", goods)])
    table = table.assign(
        good=table["good"].astype("category"),
        log_sales=np.log(table["quantity"] + 0.5),
        log_price=np.log(table["price"]),
        place=table.groupby(["good", "store"]).ngroup(),
        moment=table.groupby(["good", "date"]).ngroup(),
    )
    for name, (fit, formula) in _FITS.items():
        if not seconds[name]:  # whatever it compiles is not counted
            fit(formula, table.head(20_000))
        began = time.process_time()
        fit(formula, table, vcov="iid", copy_data=False, store_data=False, lean=True)
        seconds[name].append(time.process_time() - began)
print(json.dumps(seconds))
