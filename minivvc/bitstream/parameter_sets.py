"""The sequence and picture parameter sets (SPS, PPS): the format, and which of H.266's tools are in use."""

from dataclasses import replace
from itertools import pairwise

from minivvc.bitstream.nal import BitWriter, Fields, NalType, NalUnit, Trace
from minivvc.standard.levels import level_for
from minivvc.standard.merge import CANDIDATES
from minivvc.standard.sequence import Sequence
from minivvc.standard.unit import CTU_SIZE, MIN_SIZE
from minivvc.standard.video_format import Colour, VideoFormat

MAIN_10 = 1
CTU_BITS = CTU_SIZE.bit_length() - 1
MIN_BITS = MIN_SIZE.bit_length() - 1

EXTENDED_SAR = 255


def sequence_parameter_set(sequence: Sequence, trace: Trace | None = None) -> bytes:
    out = NalUnit(NalType.SPS, 0, trace)
    sps_fields(out, sequence)
    return out.to_bytes()


def sps_fields(out: Fields, sequence: Sequence) -> None:
    """H.266 7.3.2.4."""
    video = sequence.video
    out.u("sps_seq_parameter_set_id", 0, 4)
    out.u("sps_video_parameter_set_id", 0, 4)
    sublayers = out.u("sps_max_sublayers_minus1", sequence.reorder, 3)
    out.u("sps_chroma_format_idc", 1, 2)
    out.u("sps_log2_ctu_size_minus5", CTU_BITS - 5, 2)
    out.u("sps_ptl_dpb_hrd_params_present_flag", 1)
    _profile_tier_level(out, sequence.video, sublayers)
    out.off("sps_gdr_enabled_flag sps_ref_pic_resampling_enabled_flag")
    _picture_size(out, video)
    out.off("sps_subpic_info_present_flag")
    out.ue("sps_bitdepth_minus8", video.bit_depth - 8)
    out.off("sps_entropy_coding_sync_enabled_flag sps_entry_point_offsets_present_flag")
    out.u("sps_log2_max_pic_order_cnt_lsb_minus4", sequence.poc_bits - 4, 4)
    out.off("sps_poc_msb_cycle_flag")
    out.u("sps_num_extra_ph_bytes", 0, 2)
    out.u("sps_num_extra_sh_bytes", 0, 2)
    if sublayers:
        out.off("sps_sublayer_dpb_params_flag")
    out.ue("dpb_max_dec_pic_buffering_minus1", sequence.dpb_size - 1)
    out.ue("dpb_max_num_reorder_pics", sequence.reorder)
    out.ue("dpb_max_latency_increase_plus1", 0)
    _block_tools(out, sequence)
    _prediction_tools(out, sequence)
    out.off("sps_palette_enabled_flag sps_ibc_enabled_flag sps_ladf_enabled_flag")
    out.off("sps_explicit_scaling_list_enabled_flag sps_dep_quant_enabled_flag")
    out.off("sps_sign_data_hiding_enabled_flag sps_virtual_boundaries_enabled_flag")
    _timing(out, sequence.video, sublayers)
    out.off("sps_field_seq_flag")
    _vui(out, video)
    out.off("sps_extension_flag")
    out.trailing_bits()


def picture_parameter_set(sequence: Sequence, trace: Trace | None = None) -> bytes:
    out = NalUnit(NalType.PPS, 0, trace)
    pps_fields(out, sequence)
    return out.to_bytes()


def pps_fields(out: Fields, sequence: Sequence) -> None:
    """H.266 7.3.2.5."""
    out.u("pps_pic_parameter_set_id", 0, 6)
    out.u("pps_seq_parameter_set_id", 0, 4)
    out.off("pps_mixed_nalu_types_in_pic_flag")
    out.ue("pps_pic_width_in_luma_samples", sequence.video.coded_width)
    out.ue("pps_pic_height_in_luma_samples", sequence.video.coded_height)
    out.off("pps_conformance_window_flag pps_scaling_window_explicit_signalling_flag pps_output_flag_present_flag")
    out.u("pps_no_pic_partition_flag", 1)
    out.off("pps_subpic_id_mapping_present_flag pps_cabac_init_present_flag")
    for _ in range(2):
        out.ue("pps_num_ref_idx_default_active_minus1", sequence.usual_references - 1)
    out.off("pps_rpl1_idx_present_flag pps_weighted_pred_flag pps_weighted_bipred_flag")
    out.off("pps_ref_wraparound_enabled_flag")
    out.se("pps_init_qp_minus26", sequence.usual_qp - 26)
    out.u("pps_cu_qp_delta_enabled_flag", sequence.cu_qp_delta)
    out.off("pps_chroma_tool_offsets_present_flag")
    has_control = not sequence.deblock or sequence.beta_offset != 0
    if out.u("pps_deblocking_filter_control_present_flag", has_control):
        out.off("pps_deblocking_filter_override_enabled_flag")
        out.u("pps_deblocking_filter_disabled_flag", not sequence.deblock)
        if sequence.deblock:  # chroma takes the same offsets
            out.se("pps_luma_beta_offset_div2", sequence.beta_offset // 2)
            out.se("pps_luma_tc_offset_div2", 0)
    out.off("pps_picture_header_extension_present_flag pps_slice_header_extension_present_flag pps_extension_flag")
    out.trailing_bits()


def _profile_tier_level(out: Fields, video: VideoFormat, sublayers: int) -> None:
    """Write the profile, the tier and the level (H.266 7.3.3.1)."""
    out.u("general_profile_idc", MAIN_10, 7)
    out.off("general_tier_flag")
    out.u("general_level_idc", level_for(video.width, video.height, video.fps).idc, 8)
    out.u("ptl_frame_only_constraint_flag", 1)
    out.off("ptl_multilayer_enabled_flag gci_present_flag")
    out.align("gci_alignment_zero_bit")
    out.off("ptl_sublayer_level_present_flag " * sublayers)
    out.align("ptl_reserved_zero_bit")
    out.u("ptl_num_sub_profiles", 0, 8)


def _picture_size(out: Fields, video: VideoFormat) -> None:
    out.ue("sps_pic_width_max_in_luma_samples", video.coded_width)
    out.ue("sps_pic_height_max_in_luma_samples", video.coded_height)
    right, bottom = video.coded_width - video.width, video.coded_height - video.height
    if out.u("sps_conformance_window_flag", right + bottom > 0):
        for side, padding in (("left", 0), ("right", right), ("top", 0), ("bottom", bottom)):
            out.ue(f"sps_conf_win_{side}_offset", padding // 2)


def _block_tools(out: Fields, sequence: Sequence) -> None:
    """Write the coding tree, one DCT-II for each CU, and the chroma QP table."""
    out.ue("sps_log2_min_luma_coding_block_size_minus2", MIN_BITS - 2)
    out.off("sps_partition_constraints_override_enabled_flag")
    _tree_limits(out, "intra_slice_luma", sequence.intra_bt_depth)
    out.off("sps_qtbtt_dual_tree_intra_flag")
    _tree_limits(out, "inter_slice", sequence.inter_bt_depth)
    out.u("sps_max_luma_transform_size_64_flag", 1)
    out.off("sps_transform_skip_enabled_flag sps_mts_enabled_flag sps_lfnst_enabled_flag")
    out.off("sps_joint_cbcr_enabled_flag")
    out.u("sps_same_qp_table_for_chroma_flag", 1)
    out.se("sps_qp_table_start_minus26", sequence.chroma_pivots[0][0] - 26)
    out.ue("sps_num_points_in_qp_table_minus1", len(sequence.chroma_pivots) - 2)
    for (luma, chroma), (next_luma, next_chroma) in pairwise(sequence.chroma_pivots):
        out.ue("sps_delta_qp_in_val_minus1", next_luma - luma - 1)
        out.ue("sps_delta_qp_diff_val", (next_luma - luma - 1) ^ (next_chroma - chroma))
    out.off("sps_sao_enabled_flag sps_alf_enabled_flag sps_lmcs_enabled_flag")


def _tree_limits(out: Fields, kind: str, bt_depth: int) -> None:
    """Write the tree's limits.

    The quadtree reaches the smallest CU, any block may be halved, and none is cut in three.
    """
    out.ue(f"sps_log2_diff_min_qt_min_cb_{kind}", 0)
    if out.ue(f"sps_max_mtt_hierarchy_depth_{kind}", bt_depth):
        out.ue(f"sps_log2_diff_max_bt_min_qt_{kind}", CTU_BITS - MIN_BITS)
        out.ue(f"sps_log2_diff_max_tt_min_qt_{kind}", 0)


def _switch(out: Fields, name: str, is_on: bool, dependent: str) -> None:
    """Write a tool's flag, and a flag that is sent only if the tool is on, and that stays 0."""
    if out.u(name, is_on):
        out.off(dependent)


def _prediction_tools(out: Fields, sequence: Sequence) -> None:
    out.off("sps_weighted_pred_flag sps_weighted_bipred_flag sps_long_term_ref_pics_flag sps_idr_rpl_present_flag")
    out.u("sps_rpl1_same_as_rpl0_flag", 1)
    out.ue("sps_num_ref_pic_lists", 0)
    out.off("sps_ref_wraparound_enabled_flag")
    _switch(out, "sps_temporal_mvp_enabled_flag", sequence.tmvp, "sps_sbtmvp_enabled_flag")
    out.off("sps_amvr_enabled_flag")
    _switch(out, "sps_bdof_enabled_flag", sequence.bdof, "sps_bdof_control_present_in_ph_flag")
    out.off("sps_smvd_enabled_flag")
    _switch(out, "sps_dmvr_enabled_flag", sequence.dmvr, "sps_dmvr_control_present_in_ph_flag")
    if out.u("sps_mmvd_enabled_flag", sequence.mmvd_table > 0):
        out.u("sps_mmvd_fullpel_only_enabled_flag", sequence.mmvd_table == 2)
    out.ue("sps_six_minus_max_num_merge_cand", 6 - CANDIDATES)
    out.off("sps_sbt_enabled_flag sps_affine_enabled_flag")
    out.u("sps_bcw_enabled_flag", sequence.bcw)
    out.off("sps_ciip_enabled_flag sps_gpm_enabled_flag")
    out.ue("sps_log2_parallel_merge_level_minus2", 0)
    out.off("sps_isp_enabled_flag sps_mrl_enabled_flag sps_mip_enabled_flag sps_cclm_enabled_flag")
    out.u("sps_chroma_horizontal_collocated_flag", 1)
    out.off("sps_chroma_vertical_collocated_flag")


def _timing(out: Fields, video: VideoFormat, sublayers: int) -> None:
    """Write the frame rate (H.266 7.3.5)."""
    out.u("sps_timing_hrd_params_present_flag", 1)
    out.u("num_units_in_tick", video.fps.denominator, 32)
    out.u("time_scale", video.fps.numerator, 32)
    out.off("general_nal_hrd_params_present_flag general_vcl_hrd_params_present_flag")
    if sublayers:
        out.off("sps_sublayer_cpb_params_present_flag")
    if out.u("fixed_pic_rate_general_flag", video.is_steady):
        out.ue("elemental_duration_in_tc_minus1", 0)
    else:
        out.off("fixed_pic_rate_within_cvs_flag")


def _vui(out: Fields, video: VideoFormat) -> None:
    """Write the video usability information, which says how to show the samples (H.266 7.3.2.21 and H.274 7.2)."""
    has_vui = video.colour != Colour() or video.pixel_aspect is not None
    if out.u("sps_vui_parameters_present_flag", has_vui):
        _vui_payload(measure := BitWriter(), video)
        out.ue("sps_vui_payload_size_minus1", measure.length // 8 - 1)
        out.align("sps_vui_alignment_zero_bit")
        _vui_payload(out, video)


def _vui_payload(out: Fields, video: VideoFormat) -> None:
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
    if out.u("vui_colour_description_present_flag", is_described):
        out.u("vui_colour_primaries", video.colour.primaries, 8)
        out.u("vui_transfer_characteristics", video.colour.transfer, 8)
        out.u("vui_matrix_coeffs", video.colour.matrix, 8)
        out.u("vui_full_range_flag", video.colour.full_range)
    if out.u("vui_chroma_loc_info_present_flag", video.colour.siting != 0):  # players assume 0
        out.ue("vui_chroma_sample_loc_type_frame", video.colour.siting)
    if out.length % 8:
        out.u("vui_payload_bit_equal_to_one", 1)
        out.align("vui_payload_bit_equal_to_zero")
