"""What programs call each feature."""

import re

# For each family, and each ending of an IBSI tag: IBSI's identifier, its name in the IBSI manual,
# and then what PyRadiomics, scikit-image, nyxus and older papers call it.
_NAMES = {
    "cm": {
        "joint_max": "GYBY, joint maximum, maximum probability, jmax",
        "joint_avg": "60VM, joint average, mean, jave",
        "joint_var": "UR99, joint variance, sum squares, sum of squares, variance, std, jvar",
        "joint_entr": "TU9B, joint entropy, entropy, je",
        "diff_avg": "TF7R, difference average, difave",
        "diff_var": "D3YU, difference variance, difvar",
        "diff_entr": "NTRS, difference entropy, difentro",
        "sum_avg": "ZGXS, sum average",
        "sum_var": "OEEB, sum variance",
        "sum_entr": "P6QZ, sum entropy",
        "energy": "8ZQL, angular second moment, joint energy, asm",
        "contrast": "ACUI, contrast, inertia",
        "dissimilarity": "8S9J, dissimilarity, dis",
        "inv_diff": "IB1Z, inverse difference, id, homogeneity 1, hom1",
        "inv_diff_norm": "NDRX, normalised inverse difference, idn",
        "inv_diff_mom": "WF0Z, inverse difference moment, idm, homogeneity, homogeneity 2, hom2",
        "inv_diff_mom_norm": "1QCO, normalised inverse difference moment, idmn",
        "inv_var": "E8JP, inverse variance, iv",
        "corr": "NI2N, correlation",
        "auto_corr": "QWB0, autocorrelation, acor",
        "clust_tend": "DG8W, cluster tendency, clutend",
        "clust_shade": "7NFM, cluster shade, clushade",
        "clust_prom": "AE86, cluster prominence, cluprom",
        "info_corr1": "R8DG, information correlation 1, first measure of information correlation, "
        "imc1, infomeas1",
        "info_corr2": "JN9H, information correlation 2, second measure of information correlation, "
        "imc2, infomeas2",
    },
    "rlm": {
        "sre": "22OV, short runs emphasis",
        "lre": "W4KF, long runs emphasis",
        "lgre": "V3SW, low grey level run emphasis, lglre",
        "hgre": "G3QZ, high grey level run emphasis, hglre",
        "srlge": "HTZT, short run low grey level emphasis, srlgle",
        "srhge": "GD3A, short run high grey level emphasis, srhgle",
        "lrlge": "IVPO, long run low grey level emphasis, lrlgle",
        "lrhge": "3KUM, long run high grey level emphasis, lrhgle",
        "glnu": "R5YN, grey level non-uniformity, gln",
        "glnu_norm": "OVBL, normalised grey level non-uniformity, glnn, glnun",
        "rlnu": "W92Y, run length non-uniformity, rln",
        "rlnu_norm": "IC23, normalised run length non-uniformity, rlnn",
        "r_perc": "9ZK5, run percentage, rp",
        "gl_var": "8CE5, grey level variance, glv",
        "rl_var": "SXLW, run length variance, run variance, rv, rlv",
        "rl_entr": "HJ9O, run entropy, run length entropy, re",
    },
    "szm": {
        "sze": "5QRC, small zone emphasis, sae",
        "lze": "48P8, large zone emphasis, lae",
        "lgze": "XMSY, low grey level zone emphasis, lglze",
        "hgze": "5GN9, high grey level zone emphasis, hglze",
        "szlge": "5RAI, small zone low grey level emphasis, salgle",
        "szhge": "HW1V, small zone high grey level emphasis, sahgle",
        "lzlge": "YH51, large zone low grey level emphasis, lalgle",
        "lzhge": "J17V, large zone high grey level emphasis, lahgle",
        "glnu": "JNSA, grey level non-uniformity, gln",
        "glnu_norm": "Y1RO, normalised grey level non-uniformity, glnn, glnun",
        "zsnu": "4JP3, zone size non-uniformity, size zone non-uniformity, szn",
        "zsnu_norm": "VB3A, normalised zone size non-uniformity, "
        "normalised size zone non-uniformity, sznn",
        "z_perc": "P30P, zone percentage, zp",
        "gl_var": "BYLV, grey level variance, glv",
        "zs_var": "3NSA, zone size variance, zone variance, zv",
        "zs_entr": "GU8N, zone size entropy, zone entropy, ze",
    },
    "dzm": {
        "sde": "0GBI, small distance emphasis",
        "lde": "MB4I, large distance emphasis",
        "lgze": "S1RA, low grey level zone emphasis, lglze",
        "hgze": "K26C, high grey level zone emphasis, hglze",
        "sdlge": "RUVG, small distance low grey level emphasis, sdlgle",
        "sdhge": "DKNJ, small distance high grey level emphasis, sdhgle",
        "ldlge": "A7WM, large distance low grey level emphasis, ldlgle",
        "ldhge": "KLTH, large distance high grey level emphasis, ldhgle",
        "glnu": "VFT7, grey level non-uniformity, gln",
        "glnu_norm": "7HP3, normalised grey level non-uniformity, glnn, glnun",
        "zdnu": "V294, zone distance non-uniformity",
        "zdnu_norm": "IATH, normalised zone distance non-uniformity, zdnun",
        "z_perc": "VIWW, zone percentage, zp",
        "gl_var": "QK93, grey level variance, glv",
        "zd_var": "7WT1, zone distance variance, zdv",
        "zd_entr": "GBDU, zone distance entropy, zde",
    },
    "ngt": {
        "coarseness": "QCDE, coarseness",
        "contrast": "65HE, contrast",
        "busyness": "NQ30, busyness",
        "complexity": "HDEZ, complexity",
        "strength": "1X9X, strength",
    },
    "ngl": {
        "lde": "SODN, low dependence emphasis, small dependence emphasis, sde",
        "hde": "IMOQ, high dependence emphasis, large dependence emphasis",
        "lgce": "TL9H, low grey level count emphasis, low grey level emphasis, lglce, lgle",
        "hgce": "OAE7, high grey level count emphasis, high grey level emphasis, hglce, hgle",
        "ldlge": "EQ3F, low dependence low grey level emphasis, "
        "small dependence low grey level emphasis, ldlgle, sdlgle",
        "ldhge": "JA6D, low dependence high grey level emphasis, "
        "small dependence high grey level emphasis, ldhgle, sdhgle",
        "hdlge": "NBZI, high dependence low grey level emphasis, "
        "large dependence low grey level emphasis, hdlgle",
        "hdhge": "9QMG, high dependence high grey level emphasis, "
        "large dependence high grey level emphasis, hdhgle",
        "glnu": "FP8K, grey level non-uniformity, gln",
        "glnu_norm": "5SPA, normalised grey level non-uniformity, glnn, glnun",
        "dcnu": "Z87G, dependence count non-uniformity, dependence non-uniformity, dn",
        "dcnu_norm": "OKJI, normalised dependence count non-uniformity, "
        "normalised dependence non-uniformity, dcnun, dnn",
        "dc_perc": "6XV8, dependence count percentage, dependence percentage, dcp",
        "gl_var": "1PFV, grey level variance, glv",
        "dc_var": "DNX2, dependence count variance, dependence variance, dcv, dv",
        "dc_entr": "FCBV, dependence count entropy, dependence entropy, dcent, de",
        "dc_energy": "CAS9, dependence count energy, dcene",
    },
}
_FAMILY_NAMES = {
    "cm": "cm, glcm, cooccurrence, cooccurrence matrix, haralick",
    "rlm": "rlm, glrlm, glrm, run length, run length matrix",
    "szm": "szm, glszm, glzsm, size zone, size zone matrix",
    "dzm": "dzm, gldzm, distance zone, distance zone matrix",
    "ngt": "ngt, ngtdm, neighbourhood grey tone difference, "
    "neighbourhood grey tone difference matrix",
    "ngl": "ngl, ngldm, neighbouring grey level dependence, "
    "neighbouring grey level dependence matrix",
    "gldm": "gldm",
}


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
FAMILY_OF = {
    folded(f"{start} {name}"): family
    for family, names in _FAMILY_NAMES.items()
    for name in names.split(",")
    for start in ("", "grey level")
}
# By family and folded name, the feature's tag.
TAG_OF = {
    family: {
        folded(name): f"{family}_{ending}"
        for ending, names in features.items()
        for name in (ending, *names.split(",")[1:])
    }
    for family, features in _NAMES.items()
}
# PyRadiomics and nyxus call the dependence matrix GLDM, and there LD is large dependence, not low.
TAG_OF["gldm"] = TAG_OF["ngl"] | {"lde": "ngl_hde"}
TAG_OF["gldm"] |= {f"ld{x}{end}": f"ngl_hd{x}ge" for x in "lh" for end in ("ge", "gle")}

TAG_OF_IDENTIFIER = {
    names[:4].lower(): f"{family}_{ending}"
    for family, features in _NAMES.items()
    for ending, names in features.items()
}
# The identifier that pictologics gives to small zone emphasis.
TAG_OF_IDENTIFIER["p001"] = "szm_sze"
