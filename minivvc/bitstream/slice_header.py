"""The header that comes before a picture's data."""

from minivvc.bitstream.nal import BitWriter, Fields, NalUnit, Trace
from minivvc.standard.picture import PictureType, Slice
from minivvc.standard.sequence import Sequence

B_SLICE = 0


def slice_header(sequence: Sequence, header: Slice, qp: int, trace: Trace | None = None) -> NalUnit:
    """Return the NAL unit of a picture, up to where its slice data starts (H.266 7.3.7)."""
    out = NalUnit(header.type, header.temporal_id, trace)
    picture_header(out, sequence, header)
    if header.is_intra:
        out.off("sh_no_output_of_prior_pics_flag")
        if header.type is PictureType.CRA:
            _reference_lists(out, header)
    else:
        out.ue("sh_slice_type", B_SLICE)
        _active_references(out, header, _reference_lists(out, header), sequence.usual_references)
        if sequence.tmvp:
            out.u("sh_collocated_from_l0_flag", header.collocated_list == 0)
            if len(header.references[header.collocated_list]) > 1:
                out.ue("sh_collocated_ref_idx", 0)
    out.se("sh_qp_delta", qp - sequence.usual_qp)
    out.u("byte_alignment_bit_equal_to_one", 1)
    out.align("byte_alignment_bit_equal_to_zero")
    return out


def picture_header(out: Fields, sequence: Sequence, header: Slice) -> None:
    """H.266 7.3.2.8, after the flag that puts it inside the slice header."""
    out.u("sh_picture_header_in_slice_header_flag", 1)
    out.u("ph_gdr_or_irap_pic_flag", header.is_intra)
    out.u("ph_non_ref_pic_flag", not header.is_reference)
    if header.is_intra:
        out.off("ph_gdr_pic_flag")
    out.u("ph_inter_slice_allowed_flag", not header.is_intra)
    if not header.is_intra:
        out.off("ph_intra_slice_allowed_flag")
    out.ue("ph_pic_parameter_set_id", 0)
    out.u("ph_pic_order_cnt_lsb", header.poc % (1 << sequence.poc_bits), sequence.poc_bits)
    if sequence.cu_qp_delta:  # one QP for each CTU
        out.ue(f"ph_cu_qp_delta_subdiv_{'intra' if header.is_intra else 'inter'}_slice", 0)
    if not header.is_intra:
        if sequence.tmvp:
            out.u("ph_temporal_mvp_enabled_flag", 1)
        if sequence.mmvd_table == 2:
            out.u("ph_mmvd_fullpel_only_flag", 1)
        out.off("ph_mvd_l1_zero_flag")


def _reference_lists(out: BitWriter, header: Slice) -> list[int]:
    """Write the two lists (H.266 7.3.10).

    A decoder drops any picture that neither names, so the kept ones follow the active.

    Returns the length of each list.
    """
    past = sorted((poc for poc in header.kept if poc < header.poc), reverse=True)
    future = sorted(poc for poc in header.kept if poc > header.poc)
    lists = ([*header.references[0], *past], [*header.references[1], *future])
    for entries in lists:
        out.ue("num_ref_entries", len(entries))
        for previous, poc in zip([header.poc, *entries], entries, strict=False):
            out.ue("abs_delta_poc_st", abs(poc - previous) - 1)
            out.u("strp_entry_sign_flag", poc < previous)
    return [len(entries) for entries in lists]


def _active_references(out: BitWriter, header: Slice, lengths: list[int], usual: int) -> None:
    """Write how many entries of each list the picture itself may use."""
    choices = [(len(active), listed) for active, listed in zip(header.references, lengths, strict=True)]
    if any(listed > 1 for _, listed in choices):
        override = any(active != min(listed, usual) for active, listed in choices)
        out.u("sh_num_ref_idx_active_override_flag", override)
        for active, listed in choices:
            if override and listed > 1:
                out.ue("sh_num_ref_idx_active_minus1", active - 1)
