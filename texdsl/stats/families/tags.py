"""The names of IBSI's six families of texture features, and of the 95 features."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from texdsl.core.errors import UsageError


class Family(NamedTuple):
    abbreviation: str
    name: str
    # Whether it has a matrix for each direction.
    directional: bool = False


class Feature(NamedTuple):
    tag: str
    # The permanent identifier in IBSI's reference manual.
    identifier: str
    name: str

    @property
    def family(self) -> str:
        return self.tag.partition("_")[0]


FAMILIES = {
    "cm": Family("GLCM", "grey level co-occurrence", directional=True),
    "rlm": Family("GLRLM", "grey level run length", directional=True),
    "szm": Family("GLSZM", "grey level size zone"),
    "dzm": Family("GLDZM", "grey level distance zone"),
    "ngt": Family("NGTDM", "neighbourhood grey tone difference"),
    "ngl": Family("NGLDM", "neighbouring grey level dependence"),
}

_IN_ORDER = (
    Feature("cm_joint_max", "GYBY", "joint maximum"),
    Feature("cm_joint_avg", "60VM", "joint average"),
    Feature("cm_joint_var", "UR99", "joint variance"),
    Feature("cm_joint_entr", "TU9B", "joint entropy"),
    Feature("cm_diff_avg", "TF7R", "difference average"),
    Feature("cm_diff_var", "D3YU", "difference variance"),
    Feature("cm_diff_entr", "NTRS", "difference entropy"),
    Feature("cm_sum_avg", "ZGXS", "sum average"),
    Feature("cm_sum_var", "OEEB", "sum variance"),
    Feature("cm_sum_entr", "P6QZ", "sum entropy"),
    Feature("cm_energy", "8ZQL", "angular second moment"),
    Feature("cm_contrast", "ACUI", "contrast"),
    Feature("cm_dissimilarity", "8S9J", "dissimilarity"),
    Feature("cm_inv_diff", "IB1Z", "inverse difference"),
    Feature("cm_inv_diff_norm", "NDRX", "normalised inverse difference"),
    Feature("cm_inv_diff_mom", "WF0Z", "inverse difference moment"),
    Feature("cm_inv_diff_mom_norm", "1QCO", "normalised inverse difference moment"),
    Feature("cm_inv_var", "E8JP", "inverse variance"),
    Feature("cm_corr", "NI2N", "correlation"),
    Feature("cm_auto_corr", "QWB0", "autocorrelation"),
    Feature("cm_clust_tend", "DG8W", "cluster tendency"),
    Feature("cm_clust_shade", "7NFM", "cluster shade"),
    Feature("cm_clust_prom", "AE86", "cluster prominence"),
    Feature("cm_info_corr1", "R8DG", "information correlation 1"),
    Feature("cm_info_corr2", "JN9H", "information correlation 2"),
    Feature("rlm_sre", "22OV", "short runs emphasis"),
    Feature("rlm_lre", "W4KF", "long runs emphasis"),
    Feature("rlm_lgre", "V3SW", "low grey level run emphasis"),
    Feature("rlm_hgre", "G3QZ", "high grey level run emphasis"),
    Feature("rlm_srlge", "HTZT", "short run low grey level emphasis"),
    Feature("rlm_srhge", "GD3A", "short run high grey level emphasis"),
    Feature("rlm_lrlge", "IVPO", "long run low grey level emphasis"),
    Feature("rlm_lrhge", "3KUM", "long run high grey level emphasis"),
    Feature("rlm_glnu", "R5YN", "grey level non-uniformity"),
    Feature("rlm_glnu_norm", "OVBL", "normalised grey level non-uniformity"),
    Feature("rlm_rlnu", "W92Y", "run length non-uniformity"),
    Feature("rlm_rlnu_norm", "IC23", "normalised run length non-uniformity"),
    Feature("rlm_r_perc", "9ZK5", "run percentage"),
    Feature("rlm_gl_var", "8CE5", "grey level variance"),
    Feature("rlm_rl_var", "SXLW", "run length variance"),
    Feature("rlm_rl_entr", "HJ9O", "run entropy"),
    Feature("szm_sze", "5QRC", "small zone emphasis"),
    Feature("szm_lze", "48P8", "large zone emphasis"),
    Feature("szm_lgze", "XMSY", "low grey level zone emphasis"),
    Feature("szm_hgze", "5GN9", "high grey level zone emphasis"),
    Feature("szm_szlge", "5RAI", "small zone low grey level emphasis"),
    Feature("szm_szhge", "HW1V", "small zone high grey level emphasis"),
    Feature("szm_lzlge", "YH51", "large zone low grey level emphasis"),
    Feature("szm_lzhge", "J17V", "large zone high grey level emphasis"),
    Feature("szm_glnu", "JNSA", "grey level non-uniformity"),
    Feature("szm_glnu_norm", "Y1RO", "normalised grey level non-uniformity"),
    Feature("szm_zsnu", "4JP3", "zone size non-uniformity"),
    Feature("szm_zsnu_norm", "VB3A", "normalised zone size non-uniformity"),
    Feature("szm_z_perc", "P30P", "zone percentage"),
    Feature("szm_gl_var", "BYLV", "grey level variance"),
    Feature("szm_zs_var", "3NSA", "zone size variance"),
    Feature("szm_zs_entr", "GU8N", "zone size entropy"),
    Feature("dzm_sde", "0GBI", "small distance emphasis"),
    Feature("dzm_lde", "MB4I", "large distance emphasis"),
    Feature("dzm_lgze", "S1RA", "low grey level zone emphasis"),
    Feature("dzm_hgze", "K26C", "high grey level zone emphasis"),
    Feature("dzm_sdlge", "RUVG", "small distance low grey level emphasis"),
    Feature("dzm_sdhge", "DKNJ", "small distance high grey level emphasis"),
    Feature("dzm_ldlge", "A7WM", "large distance low grey level emphasis"),
    Feature("dzm_ldhge", "KLTH", "large distance high grey level emphasis"),
    Feature("dzm_glnu", "VFT7", "grey level non-uniformity"),
    Feature("dzm_glnu_norm", "7HP3", "normalised grey level non-uniformity"),
    Feature("dzm_zdnu", "V294", "zone distance non-uniformity"),
    Feature("dzm_zdnu_norm", "IATH", "normalised zone distance non-uniformity"),
    Feature("dzm_z_perc", "VIWW", "zone percentage"),
    Feature("dzm_gl_var", "QK93", "grey level variance"),
    Feature("dzm_zd_var", "7WT1", "zone distance variance"),
    Feature("dzm_zd_entr", "GBDU", "zone distance entropy"),
    Feature("ngt_coarseness", "QCDE", "coarseness"),
    Feature("ngt_contrast", "65HE", "contrast"),
    Feature("ngt_busyness", "NQ30", "busyness"),
    Feature("ngt_complexity", "HDEZ", "complexity"),
    Feature("ngt_strength", "1X9X", "strength"),
    Feature("ngl_lde", "SODN", "low dependence emphasis"),
    Feature("ngl_hde", "IMOQ", "high dependence emphasis"),
    Feature("ngl_lgce", "TL9H", "low grey level count emphasis"),
    Feature("ngl_hgce", "OAE7", "high grey level count emphasis"),
    Feature("ngl_ldlge", "EQ3F", "low dependence low grey level emphasis"),
    Feature("ngl_ldhge", "JA6D", "low dependence high grey level emphasis"),
    Feature("ngl_hdlge", "NBZI", "high dependence low grey level emphasis"),
    Feature("ngl_hdhge", "9QMG", "high dependence high grey level emphasis"),
    Feature("ngl_glnu", "FP8K", "grey level non-uniformity"),
    Feature("ngl_glnu_norm", "5SPA", "normalised grey level non-uniformity"),
    Feature("ngl_dcnu", "Z87G", "dependence count non-uniformity"),
    Feature("ngl_dcnu_norm", "OKJI", "normalised dependence count non-uniformity"),
    Feature("ngl_dc_perc", "6XV8", "dependence count percentage"),
    Feature("ngl_gl_var", "1PFV", "grey level variance"),
    Feature("ngl_dc_var", "DNX2", "dependence count variance"),
    Feature("ngl_dc_entr", "FCBV", "dependence count entropy"),
    Feature("ngl_dc_energy", "CAS9", "dependence count energy"),
)
FEATURES = {each.tag: each for each in _IN_ORDER}
# Each family's tags, in IBSI's order.
TAGS = {key: tuple(each.tag for each in _IN_ORDER if each.family == key) for key in FAMILIES}

# The names that `Cooccurrence.features` uses.
COOCCURRENCE_NAMES = {
    "cm_joint_max": "joint_maximum",
    "cm_joint_avg": "joint_average",
    "cm_joint_var": "joint_variance",
    "cm_joint_entr": "joint_entropy",
    "cm_diff_avg": "difference_average",
    "cm_diff_var": "difference_variance",
    "cm_diff_entr": "difference_entropy",
    "cm_sum_avg": "sum_average",
    "cm_sum_var": "sum_variance",
    "cm_sum_entr": "sum_entropy",
    "cm_energy": "angular_second_moment",
    "cm_contrast": "contrast",
    "cm_dissimilarity": "dissimilarity",
    "cm_inv_diff": "inverse_difference",
    "cm_inv_diff_norm": "inverse_difference_normalised",
    "cm_inv_diff_mom": "inverse_difference_moment",
    "cm_inv_diff_mom_norm": "inverse_difference_moment_normalised",
    "cm_inv_var": "inverse_variance",
    "cm_corr": "correlation",
    "cm_auto_corr": "autocorrelation",
    "cm_clust_tend": "cluster_tendency",
    "cm_clust_shade": "cluster_shade",
    "cm_clust_prom": "cluster_prominence",
    "cm_info_corr1": "information_correlation_1",
    "cm_info_corr2": "information_correlation_2",
}

_SPELLINGS = {
    **{key: (key,) for key in FAMILIES},
    **{family.abbreviation.lower(): (key,) for key, family in FAMILIES.items()},
    "gldm": ("ngl",),  # As PyRadiomics calls it.
    "all": tuple(FAMILIES),
}


def as_families(value: Any) -> tuple[str, ...]:
    """The families that a list, or a text with commas, names. They come in IBSI's order."""
    if value is None:
        return tuple(FAMILIES)
    listed = value.replace(",", " ").split() if isinstance(value, str) else value
    names = list(listed) if isinstance(listed, Iterable) else [listed]
    chosen: set[str] = set()
    for name in names or [""]:
        if not isinstance(name, str) or name.lower() not in _SPELLINGS:
            known = ", ".join(f"{key} ({each.abbreviation})" for key, each in FAMILIES.items())
            problem = f"there is no family of features {name!r}" if names else "no family is named"
            raise UsageError(problem, f"choose 'all', or any of {known}")
        chosen.update(_SPELLINGS[name.lower()])
    return tuple(key for key in FAMILIES if key in chosen)
