import minivvc
from minivvc_strategies import fast123


def big_only(block, *, least: int = 32):
    if block.width >= least:
        fast123(block)


figures = minivvc.audit(None, [minivvc.sweep(big_only, least=[16, 32, 64]), "scout,tries=1,2,4"], qp=[27, 37])
results = minivvc.bench(None, "results", [big_only, fast123], repeats=5, jobs=2, tools={"dmvr": False})
