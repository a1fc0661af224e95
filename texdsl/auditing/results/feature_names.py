"""What programs call each feature."""

import re

from texdsl.stats.families.tags import FAMILIES, FEATURES, TAGS

# What PyRadiomics, scikit-image, nyxus and older papers call a feature, where IBSI does not.
_OTHER_NAMES = {
    "cm_joint_max": "maximum probability, jmax",
    "cm_joint_avg": "mean, jave",
    "cm_joint_var": "sum squares, sum of squares, variance, std, jvar",
    "cm_joint_entr": "entropy, je",
    "cm_diff_avg": "difave",
    "cm_diff_var": "difvar",
    "cm_diff_entr": "difentro",
    "cm_energy": "joint energy, asm",
    "cm_contrast": "inertia",
    "cm_dissimilarity": "dis",
    "cm_inv_diff": "id, homogeneity 1, hom1",
    "cm_inv_diff_norm": "idn",
    "cm_inv_diff_mom": "idm, homogeneity, homogeneity 2, hom2",
    "cm_inv_diff_mom_norm": "idmn",
    "cm_inv_var": "iv",
    "cm_auto_corr": "acor",
    "cm_clust_tend": "clutend",
    "cm_clust_shade": "clushade",
    "cm_clust_prom": "cluprom",
    "cm_info_corr1": "first measure of information correlation, imc1, infomeas1",
    "cm_info_corr2": "second measure of information correlation, imc2, infomeas2",
    "rlm_lgre": "lglre",
    "rlm_hgre": "hglre",
    "rlm_srlge": "srlgle",
    "rlm_srhge": "srhgle",
    "rlm_lrlge": "lrlgle",
    "rlm_lrhge": "lrhgle",
    "rlm_glnu": "gln",
    "rlm_glnu_norm": "glnn, glnun",
    "rlm_rlnu": "rln",
    "rlm_rlnu_norm": "rlnn",
    "rlm_r_perc": "rp",
    "rlm_gl_var": "glv",
    "rlm_rl_var": "run variance, rv, rlv",
    "rlm_rl_entr": "run length entropy, re",
    "szm_sze": "sae",
    "szm_lze": "lae",
    "szm_lgze": "lglze",
    "szm_hgze": "hglze",
    "szm_szlge": "salgle",
    "szm_szhge": "sahgle",
    "szm_lzlge": "lalgle",
    "szm_lzhge": "lahgle",
    "szm_glnu": "gln",
    "szm_glnu_norm": "glnn, glnun",
    "szm_zsnu": "size zone non-uniformity, szn",
    "szm_zsnu_norm": "normalised size zone non-uniformity, sznn",
    "szm_z_perc": "zp",
    "szm_gl_var": "glv",
    "szm_zs_var": "zone variance, zv",
    "szm_zs_entr": "zone entropy, ze",
    "dzm_lgze": "lglze",
    "dzm_hgze": "hglze",
    "dzm_sdlge": "sdlgle",
    "dzm_sdhge": "sdhgle",
    "dzm_ldlge": "ldlgle",
    "dzm_ldhge": "ldhgle",
    "dzm_glnu": "gln",
    "dzm_glnu_norm": "glnn, glnun",
    "dzm_zdnu_norm": "zdnun",
    "dzm_z_perc": "zp",
    "dzm_gl_var": "glv",
    "dzm_zd_var": "zdv",
    "dzm_zd_entr": "zde",
    "ngl_lde": "small dependence emphasis, sde",
    "ngl_hde": "large dependence emphasis",
    "ngl_lgce": "low grey level emphasis, lglce, lgle",
    "ngl_hgce": "high grey level emphasis, hglce, hgle",
    "ngl_ldlge": "small dependence low grey level emphasis, ldlgle, sdlgle",
    "ngl_ldhge": "small dependence high grey level emphasis, ldhgle, sdhgle",
    "ngl_hdlge": "large dependence low grey level emphasis, hdlgle",
    "ngl_hdhge": "large dependence high grey level emphasis, hdhgle",
    "ngl_glnu": "gln",
    "ngl_glnu_norm": "glnn, glnun",
    "ngl_dcnu": "dependence non-uniformity, dn",
    "ngl_dcnu_norm": "normalised dependence non-uniformity, dcnun, dnn",
    "ngl_dc_perc": "dependence percentage, dcp",
    "ngl_gl_var": "glv",
    "ngl_dc_var": "dependence variance, dcv, dv",
    "ngl_dc_entr": "dependence entropy, dcent, de",
    "ngl_dc_energy": "dcene",
}
_OTHER_FAMILY_NAMES = {"haralick": "cm", "glrm": "rlm", "glzsm": "szm", "gldm": "gldm"}


def folded(name: str) -> str:
    """One spelling for a name, whatever its case, punctuation and side of the Atlantic."""
    text = re.sub("[^a-z0-9]", "", name.lower())
    for variant, usual in [
        ("gray", "grey"),
        ("neighbor", "neighbour"),
        ("normalized", "normalised"),
        ("area", "zone"),
        ("runsemphasis", "runemphasis"),
    ]:
        text = text.replace(variant, usual)
    return re.sub("^normalised(.+)", r"\1normalised", text)


# By folded name, the family's tag.
FAMILY_OF = _OTHER_FAMILY_NAMES | {
    folded(name + ending): key
    for key, family in FAMILIES.items()
    for name in (key, family.abbreviation, family.name, family.name.removeprefix("grey level"))
    for ending in ("", "matrix")
}
# By family and folded name, the feature's tag.
TAG_OF = {
    family: {
        folded(name): tag
        for tag in tags
        for name in (tag[len(family) :], FEATURES[tag].name, *_OTHER_NAMES.get(tag, "").split(","))
        if name
    }
    for family, tags in TAGS.items()
}
# PyRadiomics and nyxus call the dependence matrix GLDM, and there LD is large dependence, not low.
TAG_OF["gldm"] = TAG_OF["ngl"] | {"lde": "ngl_hde"}
TAG_OF["gldm"] |= {f"ld{x}{end}": f"ngl_hd{x}ge" for x in "lh" for end in ("ge", "gle")}

TAG_OF_IDENTIFIER = {each.identifier.lower(): tag for tag, each in FEATURES.items()}
# The identifier that pictologics gives to small zone emphasis.
TAG_OF_IDENTIFIER["p001"] = "szm_sze"
