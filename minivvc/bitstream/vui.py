"""Video usability information (VUI): the part of the SPS that says how to show the decoded samples.

Its wrapping is vui_payload(), in clause 7.3.2.21 of H.266; its fields are in clause 7.2 of H.274.
"""

from dataclasses import replace

from minivvc.bitstream.nal import BitWriter
from minivvc.standard.video_format import Colour, VideoFormat

EXTENDED_SAR = 255


def write_vui(out: BitWriter, video: VideoFormat) -> None:
    has_vui = video.colour != Colour() or video.pixel_aspect is not None
    out.u("sps_vui_parameters_present_flag", has_vui)
    if has_vui:
        _vui_payload(measure := BitWriter(), video)
        out.ue("sps_vui_payload_size_minus1", measure.length // 8 - 1)
        out.align("sps_vui_alignment_zero_bit")
        _vui_payload(out, video)


def _vui_payload(out: BitWriter, video: VideoFormat) -> None:
    out.u("vui_progressive_source_flag", 1)
    out.off("vui_interlaced_source_flag vui_non_packed_constraint_flag vui_non_projected_constraint_flag")
    out.u("vui_aspect_ratio_info_present_flag", video.pixel_aspect is not None)
    if video.pixel_aspect is not None:
        out.u("vui_aspect_ratio_constant_flag", 1)
        out.u("vui_aspect_ratio_idc", 1 if video.pixel_aspect == 1 else EXTENDED_SAR, 8)
        if video.pixel_aspect != 1:
            out.u("vui_sar_width", video.pixel_aspect.numerator, 16)
            out.u("vui_sar_height", video.pixel_aspect.denominator, 16)
    out.off("vui_overscan_info_present_flag")
    is_described = replace(video.colour, siting=0) != Colour()
    out.u("vui_colour_description_present_flag", is_described)
    if is_described:
        out.u("vui_colour_primaries", video.colour.primaries, 8)
        out.u("vui_transfer_characteristics", video.colour.transfer, 8)
        out.u("vui_matrix_coeffs", video.colour.matrix, 8)
        out.u("vui_full_range_flag", video.colour.full_range)
    out.u("vui_chroma_loc_info_present_flag", video.colour.siting != 0)  # players assume 0
    if video.colour.siting:
        out.ue("vui_chroma_sample_loc_type_frame", video.colour.siting)
    if out.length % 8:
        out.u("vui_payload_bit_equal_to_one", 1)
        out.align("vui_payload_bit_equal_to_zero")
