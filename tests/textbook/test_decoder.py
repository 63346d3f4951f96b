"""The textbook decoder against FFmpeg, on whole, foreign and damaged streams."""

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from helpers import assert_same, decode, header_fields, moving, noise, planes

import minivvc
from minivvc import UsageError, textbook
from minivvc.bitstream.parameter_sets import picture_parameter_set, sequence_parameter_set
from minivvc.standard.sequence import Sequence
from minivvc.standard.unit import Intra
from minivvc.standard.video_format import VideoFormat
from minivvc.textbook import block, encoder

START = b"\0\0\0\1"
PLAIN = Sequence(VideoFormat(32, 32, Fraction(25), 8), mmvd_table=1, reorder=3, dpb_size=5)


def assert_all_agree(data, reconstruction, caplog):
    by_ffmpeg = [planes(frame) for frame in decode(data)]
    assert_same(by_ffmpeg, reconstruction)
    assert_same(textbook.decode(data), by_ffmpeg)
    assert caplog.messages == []


@pytest.fixture(scope="module")
def stream():
    return textbook.encode(moving(24, 16, 5), 30)[0]


@pytest.mark.parametrize("seed", range(16))
def test_random_decisions_give_ffmpegs_samples(seed, monkeypatch, caplog):
    dice = random.Random(seed)

    def choose(self):
        modes = [Intra(dice.randrange(67), dice.randrange(5))]
        if not self.state.picture.is_intra:
            motions = [motion for motion, _ in block.merge_list_in(self.state.picture, self.block, self.neighbours)]
            arguments = self.state.picture, self.state.references, self.block, self.original[0], motions
            search = block.MmvdSearch(*arguments, lambda mode: dice.random())
            if self.state.strategy:
                search.evaluate(dice.choice(search.bases), dice.randrange(8), dice.randrange(4))
            modes += [*search.best_modes(), *dice.sample(self.estimate_motion(), 2)]
        return self.code(dice.choice(modes))

    monkeypatch.setattr(block.BlockEncoder, "choose", choose)
    monkeypatch.setattr(block, "motion_search", lambda cost, at: [each + 4 * dice.randint(-9, 9) ** 3 for each in at])
    monkeypatch.setattr(encoder, "BLOCK_SIZE", size := 8 << seed % 4)
    width, height = (2 * dice.randint(size // 2, size + 8) for _ in range(2))
    frames = dice.choice([moving, moving, noise])(width, height, dice.randint(2, 4), seed)
    qp = dice.choice([0, 12, 27, 40, 63] if size < 32 else [22, 40])
    assert_all_agree(*textbook.encode(frames, qp, dice.choice(["off", "full", "full"])), caplog)


@pytest.mark.parametrize("size", [1, 3, 16, 64])
def test_any_gop_size_comes_out_in_order(size, monkeypatch, caplog):
    monkeypatch.setattr(encoder, "GOP_SIZE", size)
    assert_all_agree(*textbook.encode(moving(8, 8, size + 5, speed=(3, 1)), 20, "off"), caplog)


def test_the_trace_has_what_ffmpeg_reads_and_the_data_too():
    traced = {}
    data, _ = textbook.encode(moving(26, 16, 2), trace=traced.__setitem__)
    assert traced["sps_conf_win_right_offset"] == 3 == dict(header_fields(data))["sps_conf_win_right_offset"]
    assert {"sh_qp_delta", "split_cu_flag", "cu_skip_flag", "coeff_sign_flag"} <= traced.keys()


@pytest.mark.parametrize(
    ("change", "tool"),
    [
        ({"bdof": True}, "BDOF"),
        ({"dmvr": True}, "DMVR"),
        ({"tmvp": True}, "temporal candidates"),
        ({"deblock": True}, "deblocking"),
        ({"cu_qp_delta": True}, "adaptive QP"),
        ({"inter_bt_depth": 1}, "binary splits"),
        ({"mmvd_table": 2}, "MMVD's second table"),
        ({"video": replace(PLAIN.video, bit_depth=10)}, "samples of more than 8 bits"),
    ],
)
def test_another_tool_is_named(change, tool):
    sequence = replace(PLAIN, **change)
    with pytest.raises(UsageError, match=f"^[^\n]* lacks {tool}[^\n]*$"):
        textbook.decode(sequence_parameter_set(sequence) + picture_parameter_set(sequence))


def test_what_is_no_textbook_stream_is_refused(stream):
    tuned = minivvc.encode(moving(), fps=25).data
    headers = START.join(stream.split(START)[:3])
    wrong = [(tuned, "lacks"), (b"", "SPS"), (b"text", "SPS"), ("a.266", "bytes"), (headers, "no picture")]
    for data, message in wrong:
        with pytest.raises(UsageError, match=message):
            textbook.decode(data)


def test_damage_gives_an_error_or_frames_of_the_right_size(stream):
    dice = random.Random(0)
    flips = [*range(8 * 20), *range(8 * 20, 8 * 70, 5), *dice.sample(range(8 * 70, 8 * len(stream)), 60)]
    damaged = [(int.from_bytes(stream) ^ 1 << (8 * len(stream) - 1 - bit)).to_bytes(len(stream)) for bit in flips]
    damaged += [stream[:length] for length in range(0, len(stream), 7)]
    damaged += [stream[: dice.randrange(len(stream))] + bytes([filler]) * 300 for filler in (0, 1, 255) * 8]
    outcomes = set()
    for data in damaged:
        try:
            outcomes.add(textbook.decode(data)[0][0].shape)
        except UsageError as error:
            outcomes.add(len(str(error).splitlines()))
    assert outcomes == {(16, 24), 1}


def test_a_lost_picture_spoils_only_those_that_depend_on_it(stream, caplog):
    units = stream.split(START)  # nothing, the SPS, the PPS, and the pictures 0, 4, 2, 1 and 3
    pairs = zip(textbook.decode(stream), textbook.decode(START.join(units[:5] + units[6:])), strict=True)
    assert [np.array_equal(whole[0], harmed[0]) for whole, harmed in pairs] == [True, False, False, False, True]
    textbook.decode(stream[:-1])
    assert caplog.messages == ["picture 2 is missing", "picture 3 is damaged"]
