"""From a stream to frames: read each NAL unit's header, decode its picture, and put the pictures in display order."""

import logging
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from minivvc.bitstream.nal import NalType, nal_units
from minivvc.bitstream.parameter_sets import pps_fields, sps_fields
from minivvc.bitstream.slice_header import B_SLICE, picture_header
from minivvc.common.errors import UsageError, whole_number
from minivvc.standard.inter import Planes
from minivvc.standard.levels import check_size
from minivvc.standard.picture import PictureType, Slice
from minivvc.standard.sequence import MAX_QP, Sequence
from minivvc.standard.video_format import VideoFormat
from minivvc.textbook.decoder.readers import BinReader, BitReader
from minivvc.textbook.decoder.units import UnitReader
from minivvc.textbook.reconstruction import Reconstruction, resized

log = logging.getLogger("minivvc")


def decode(data: bytes) -> list[Planes]:
    """Return the frames of a stream from `encode`, in display order. Each is a tuple (y, u, v) of `uint8` arrays.

    Any tool that `encode` lacks, or a damaged header, raises `UsageError`. A damaged picture is decoded as far as
    possible, and the nearest picture stands in for a reference that is missing. Both are logged as warnings.
    """
    if not isinstance(data, bytes | bytearray):
        raise UsageError(f"the stream must be bytes, not {type(data).__name__}")
    units = [BitReader(unit) for unit in nal_units(data) if len(unit) > 2]
    if [unit.kind for unit in units[:2]] != [NalType.SPS, NalType.PPS]:
        raise UsageError("this is not a whole H.266 stream: it does not start with an SPS and a PPS")
    sequence = read_parameter_sets(*units[:2])
    decoded: dict[int, Planes] = {}  # by POC
    key_poc = 0  # of the latest picture in layer 0
    for bits in units[2:]:
        if bits.kind != (PictureType.TRAIL if decoded else PictureType.IDR):
            raise UsageError(f"the textbook decoder takes one IDR and then trailing pictures, not NAL type {bits.kind}")
        header, qp = read_slice_header(bits, sequence, key_poc)
        if header.temporal_id == 0:
            key_poc = header.poc
        for poc in {*header.references[0], *header.references[1]} - decoded.keys():
            log.warning("picture %d is missing", poc)
            decoded[poc] = decoded[min((abs(other - poc), other) for other in decoded)[1]]
        decoded[header.poc] = decode_picture(bits, Reconstruction(sequence, header, qp, decoded))
    if not decoded:
        raise UsageError("the stream is cut: it has no picture")
    return [resized(decoded[poc], sequence.video.width, sequence.video.height) for poc in sorted(decoded)]


def decode_picture(bits: BitReader, state: Reconstruction) -> Planes:
    with suppress(UsageError):  # the bits ran out, or gave an impossible value; the rest of the picture stays grey
        reader = UnitReader(BinReader(bits, state.picture.is_intra, state.qp), state)
        for ctu in state.ctus():
            reader.decode_tree(ctu)
        if reader.bins.is_at_end():
            return state.planes
    log.warning("picture %d is damaged", state.picture.header.poc)
    return state.planes


def read_parameter_sets(sps: BitReader, pps: BitReader) -> Sequence:
    """Go through the very fields that the encoder writes, and keep those that differ from stream to stream."""
    plain = Sequence(VideoFormat(8, 8, Fraction(25), bit_depth=8), mmvd_table=0, reorder=0, dpb_size=1)
    sps_fields(sps, plain)
    pps_fields(pps, plain)
    found = sps.found | pps.found
    width = found["sps_pic_width_max_in_luma_samples"] - 2 * found.get("sps_conf_win_right_offset", 0)
    height = found["sps_pic_height_max_in_luma_samples"] - 2 * found.get("sps_conf_win_bottom_offset", 0)
    video = replace(plain.video, width=width, height=height)
    if [found[name] for name in found if "in_luma_samples" in name] != 2 * [video.coded_width, video.coded_height]:
        raise UsageError("the stream is damaged: its SPS and its PPS give different sizes")
    check_size(width, height)
    poc_bits = found["sps_log2_max_pic_order_cnt_lsb_minus4"] + 4
    has_bcw = bool(found["sps_bcw_enabled_flag"])
    return replace(plain, video=video, poc_bits=poc_bits, mmvd_table=found["sps_mmvd_enabled_flag"], bcw=has_bcw)


def read_slice_header(bits: BitReader, sequence: Sequence, key_poc: int) -> tuple[Slice, int]:
    """Return a picture's place among the others, and its QP (H.266 7.3.2.8 and 7.3.7)."""
    header = Slice(0, 0) if bits.kind == PictureType.IDR else Slice(0, 0, references=((0,), (0,)))
    picture_header(bits, sequence, header)
    poc = bits.found["ph_pic_order_cnt_lsb"]
    if header.is_intra:
        bits.off("sh_no_output_of_prior_pics_flag")
    else:
        period = 1 << sequence.poc_bits
        poc += (key_poc - poc + period // 2) // period * period  # 8.3.1: of all POCs with these low bits, the nearest
        bits.ue("sh_slice_type", B_SLICE)
        l0, l1 = read_reference_list(bits, poc), read_reference_list(bits, poc)
        if len(l0) > 1 or len(l1) > 1:
            bits.off("sh_num_ref_idx_active_override_flag")
        header = replace(header, references=(l0[:1], l1[:1]))  # the rest are kept for later pictures
    qp = whole_number("the stream is damaged: a QP", sequence.usual_qp + bits.se("sh_qp_delta"), 0, MAX_QP)
    bits.trailing_bits()
    return replace(header, poc=poc, temporal_id=bits.temporal_id), qp


def read_reference_list(bits: BitReader, poc: int) -> tuple[int, ...]:
    pocs = [poc]
    for _ in range(whole_number("the stream is damaged: a list's length", bits.ue("num_ref_entries"), 1, 16)):
        distance = bits.ue("abs_delta_poc_st") + 1
        pocs.append(pocs[-1] - distance if bits.u("strp_entry_sign_flag") else pocs[-1] + distance)
    return tuple(pocs[1:])
