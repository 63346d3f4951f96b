"""The audit's RD figures, against real encodes and against a search of every tree."""

from itertools import product

import numpy as np
import pytest
from helpers import SAMPLES, moving, read, write_y4m

import minivvc
from minivvc.encoder.config import configure
from minivvc.encoder.encoder import encode_frames
from minivvc.encoder.observer import Observer
from minivvc.encoder.options import Options
from minivvc.encoder.presets import PRESETS
from minivvc.encoder.search.observer import outcomes_of
from minivvc.jit.objects import detached
from minivvc.standard.unit import CodingUnit, Merge, Mmvd
from minivvc.strategy import mmvd_strategy
from minivvc.strategy.finding.loader import load
from minivvc.study.audit.accumulator import RdAccumulator
from minivvc_strategies import full

SHORT = {"frames": 5, "scale": "168x104"}


def detached_unit(unit):
    return CodingUnit(unit.block, unit.qt_depth, detached(unit.mode), unit.cbf)


class Watcher(Observer):
    """Keeps, for each block of an inter picture, every CU that had the real RD check, with its cost."""

    def __init__(self):
        self.blocks, self.is_inter = [], False

    def start_picture(self, parameters, rate):
        self.is_inter = not parameters.plan.header.is_intra

    def start_ctu(self, rate):
        self.lagrangian = rate.lagrangian

    def decided(self, decision, check):
        if self.is_inter:
            outcomes = [(detached_unit(unit), error, bits) for unit, error, bits in outcomes_of(check)]
            self.blocks.append([(unit, error + self.lagrangian * bits) for unit, error, bits in outcomes])

    def encode(self, source, strategy, reading=SHORT, **options):
        video, frames = read(source, **reading)
        config = configure(Options(**options), load(strategy), video)
        return b"".join(picture.data for picture in encode_frames(frames, config, self))


@mmvd_strategy
def nothing(block):
    pass


@pytest.mark.parametrize("preset", ["fast", "slow"])
def test_a_replay_ends_as_the_encoder_does_and_leaves_no_trace(preset):
    class Replayer(Watcher):
        def merge_pass(self, stage, replay):
            with stage.aside():
                stage.restart()
                replay.verdict(stage.coarse_list())  # which may search for motion where the encoder will not
            verdicts.append(replay.verdict(stage.coarse_list()))

    verdicts, watcher = [], Replayer()
    data = watcher.encode(SAMPLES["cockatoo"], "full", preset=preset)
    assert data == minivvc.encode(SAMPLES["cockatoo"], mmvd_strategy="full", preset=preset, **SHORT).data
    for verdict, checked in zip(verdicts, watcher.blocks, strict=True):
        assert verdict.cost == pytest.approx(min(cost for _, cost in checked))
        assert verdict.checks == sum(not unit.cbf for unit, _ in checked)  # each check tries no residual once


def test_mmvd_candidates_never_keep_the_best_regular_one_from_its_rd_check():
    class Ranks(Watcher):
        def merge_pass(self, stage, replay):
            leaders.append(int(np.argmin(stage.merge_costs)))
            pushed_out.append(all(entry.step >= 0 for entry in stage.coarse_list()))

    leaders, pushed_out, watcher = [], [], Ranks()
    watcher.encode(SAMPLES["cockatoo"], "full")
    assert sum(pushed_out) > 20
    for leader, checked in zip(leaders, watcher.blocks, strict=True):
        assert leader in [unit.mode.candidate for unit, _ in checked if isinstance(unit.mode, Merge)]


def test_with_a_single_block_the_audit_gives_what_real_encodes_do(tmp_path):
    kept = []
    for seed in range(12):
        frames = [
            tuple(p[: 8 >> (n > 0), : 8 >> (n > 0)] for n, p in enumerate(f))
            for f in moving(count=2, seed=seed, speed=(0.5, 0))
        ]
        clip, real = write_y4m(tmp_path / "one.y4m", frames), []
        for strategy in (nothing, "full,steps=1", "full"):
            (watcher := Watcher()).encode(clip, strategy, {}, qp=22)
            (checked,) = watcher.blocks
            real.append(
                (min(cost for _, cost in checked) / watcher.lagrangian, sum(not unit.cbf for unit, _ in checked))
            )
        (none, usual_checks), (short, checks), (best, _) = real
        result = minivvc.audit(clip, "full,steps=1", qp=22)
        (row,) = result["strategies"]
        assert result["rd_gain"] == pytest.approx(none - best)
        assert row["extra_checks"] == checks - usual_checks
        assert row["rd_gain_kept"] == (pytest.approx(100 * (none - short) / (none - best)) if none > best else None)
        kept.append(row["rd_gain_kept"])
    assert any(share is not None and share < 100 for share in kept)


def test_the_accumulator_finds_the_cheapest_of_all_the_trees_that_were_searched():
    class Checker(Watcher):
        def decided(self, decision, check):
            surcharges[decision.unit] = chance.normal(0, 0.1 * decision.cost, 2)
            accumulator.add_block(decision.unit, surcharges[decision.unit])

        def compared(self, tried, best):
            ways[best] = tried
            accumulator.add_node(tried, best)

        def finish_ctu(self, tree, rate):
            expected.append((np.min(every_tree(tree), axis=0) - tree.cost) / rate.lagrangian)
            accumulator.add_ctu(tree, rate.lagrangian)

    def every_tree(best):
        costs = []
        for way in ways[best]:
            if way.decision:
                costs.append(way.cost + surcharges[way.decision.unit])
            elif not way.given_up:
                flags = way.cost - sum(child.cost for child in way.children)
                costs += [flags + sum(parts) for parts in product(*map(every_tree, way.children))]
        return costs

    accumulator, chance, surcharges, ways, expected = RdAccumulator(2), np.random.default_rng(0), {}, {}, []
    Checker().encode(SAMPLES["plant"], "full", {"frames": 5, "scale": "32x32"}, qp=30)
    assert any(len(tried) > 1 for tried in ways.values())
    assert sum(accumulator.losses.values()) == pytest.approx(sum(expected))


def test_the_data_set_has_the_rd_cost_of_each_candidate_that_can_get_the_check(tmp_path):
    (watcher := Watcher()).encode(SAMPLES["box"], "full")
    minivvc.audit(SAMPLES["box"], "off", dataset=tmp_path / "d.npz", **SHORT)
    data = dict(np.load(tmp_path / "d.npz"))
    costs, known = data["rd_costs"], ~np.isnan(data["rd_costs"])
    best, last = (data[name].reshape(-1, 1, 1, 1) for name in ("best_cost", "last_cost"))
    in_reach = (data["costs"] < last) & (data["costs"] <= PRESETS["fast"].merge_margin * best)
    assert not (known & ~in_reach).any()
    assert known.sum() > 0.95 * in_reach.sum()  # the rest repeat a regular candidate's motion
    compared = 0
    for row, checked in enumerate(watcher.blocks):
        first = checked[0][0].mode  # the only one that is sure to be tried with a residual
        if isinstance(first, Mmvd):
            assert costs[row, *first.choice] == pytest.approx(min(cost for unit, cost in checked if unit.mode == first))
            compared += 1
        elif not in_reach[row].any():
            assert data["rd_cost_without"][row] == pytest.approx(min(cost for _, cost in checked))
    assert compared > 50


def test_the_data_set_has_what_a_real_encode_ends_at_when_one_candidate_is_entered(tmp_path):
    """With one inter picture, the first block that is searched depends on no earlier choice of a strategy."""
    clip = write_y4m(tmp_path / "clip.y4m", moving(count=2, speed=(0.5, 0)))
    minivvc.audit(clip, "off", dataset=tmp_path / "d.npz", qp=24, preset="slow")
    data = np.load(tmp_path / "d.npz")
    labels, without = data["rd_cost_with"][0], data["rd_cost_without"][0]
    assert np.array_equal(np.isnan(data["rd_cost_with"]), np.isnan(data["costs"]))
    assert (labels < without).any()
    by_coarse_cost = np.argsort(data["costs"][0, 0], axis=None)
    for step, direction in (divmod(int(n), 4) for n in by_coarse_cost[[0, 1, 2, -1]]):
        only = mmvd_strategy(lambda block, at=(step, direction): block.evaluate(block.bases[0], *at))
        video, frames = read(clip)
        watcher = Watcher()
        list(encode_frames(frames, configure(Options(qp=24, preset="slow"), load(only), video), watcher))
        assert labels[0, step, direction] == pytest.approx(min(cost for _, cost in watcher.blocks[0]))


@pytest.mark.slow
def test_a_search_of_only_costly_blocks_does_not_fool_the_audit():
    @mmvd_strategy
    def costly(block):
        if block.best_cost > 300 * block.bit_cost:
            full(block)

    result = minivvc.audit(SAMPLES["plant"], ["full", "off", costly, "ranger"], frames=17)
    everything, off, lopsided, ranger = rows = result["strategies"]
    assert (everything["rd_gain_kept"], off["rd_gain_kept"], off["extra_checks"]) == (100, 0, 0)
    assert lopsided["rd_gain_kept"] < 60 < 75 < ranger["rd_gain_kept"]
    assert ranger["extra_checks"] < everything["extra_checks"]
    for row, key in product(rows, ("size", "shape", "step")):
        assert sum(row[f"rd_lost_by_{key}"].values()) == pytest.approx(100 - row["rd_gain_kept"])
