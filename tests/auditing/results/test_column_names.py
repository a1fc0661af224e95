import pytest

from texdsl.auditing.results.column_names import meaning_of
from texdsl.stats.families.aggregation import AGGREGATIONS
from texdsl.stats.families.tags import COOCCURRENCE_NAMES, FAMILIES, FEATURES, TAGS

# In IBSI's order, as each library prints them. A dash stands for a feature that it lacks.
PYRADIOMICS = {
    "glcm": "MaximumProbability JointAverage SumSquares JointEntropy DifferenceAverage "
    "DifferenceVariance DifferenceEntropy SumAverage - SumEntropy JointEnergy Contrast - Id Idn "
    "Idm Idmn InverseVariance Correlation Autocorrelation ClusterTendency ClusterShade "
    "ClusterProminence Imc1 Imc2",
    "glrlm": "ShortRunEmphasis LongRunEmphasis LowGrayLevelRunEmphasis HighGrayLevelRunEmphasis "
    "ShortRunLowGrayLevelEmphasis ShortRunHighGrayLevelEmphasis LongRunLowGrayLevelEmphasis "
    "LongRunHighGrayLevelEmphasis GrayLevelNonUniformity GrayLevelNonUniformityNormalized "
    "RunLengthNonUniformity RunLengthNonUniformityNormalized RunPercentage GrayLevelVariance "
    "RunVariance RunEntropy",
    "glszm": "SmallAreaEmphasis LargeAreaEmphasis LowGrayLevelZoneEmphasis "
    "HighGrayLevelZoneEmphasis SmallAreaLowGrayLevelEmphasis SmallAreaHighGrayLevelEmphasis "
    "LargeAreaLowGrayLevelEmphasis LargeAreaHighGrayLevelEmphasis GrayLevelNonUniformity "
    "GrayLevelNonUniformityNormalized SizeZoneNonUniformity SizeZoneNonUniformityNormalized "
    "ZonePercentage GrayLevelVariance ZoneVariance ZoneEntropy",
    "gldm": "SmallDependenceEmphasis LargeDependenceEmphasis LowGrayLevelEmphasis "
    "HighGrayLevelEmphasis SmallDependenceLowGrayLevelEmphasis "
    "SmallDependenceHighGrayLevelEmphasis LargeDependenceLowGrayLevelEmphasis "
    "LargeDependenceHighGrayLevelEmphasis GrayLevelNonUniformity - DependenceNonUniformity "
    "DependenceNonUniformityNormalized - GrayLevelVariance DependenceVariance DependenceEntropy -",
    "ngtdm": "Coarseness Contrast Busyness Complexity Strength",
}
NYXUS = {
    "GLCM": "JMAX JAVE JVAR JE DIFAVE DIFVAR DIFENTRO SUMAVERAGE SUMVARIANCE SUMENTROPY ASM "
    "CONTRAST DIS ID IDN IDM IDMN IV CORRELATION ACOR CLUTEND CLUSHADE CLUPROM INFOMEAS1 INFOMEAS2",
    "GLRLM": "SRE LRE LGLRE HGLRE SRLGLE SRHGLE LRLGLE LRHGLE GLN GLNN RLN RLNN RP GLV RV RE",
    "GLSZM": "SAE LAE LGLZE HGLZE SALGLE SAHGLE LALGLE LAHGLE GLN GLNN SZN SZNN ZP GLV ZV ZE",
    "GLDZM": "SDE LDE LGLZE HGLZE SDLGLE SDHGLE LDLGLE LDHGLE GLNU GLNUN ZDNU ZDNUN ZP GLV ZDV ZDE",
    "GLDM": "SDE LDE LGLE HGLE SDLGLE SDHGLE LDLGLE LDHGLE GLN - DN DNN - GLV DV DE -",
    "NGLDM": "LDE HDE LGLCE HGLCE LDLGLE LDHGLE HDLGLE HDHGLE GLNU GLNUN DCNU DCNUN DCP GLV DCV "
    "DCENT DCENE",
}
KEYS = {each.abbreviation: key for key, each in FAMILIES.items()} | {"GLDM": "ngl"}


@pytest.mark.parametrize(
    ("names", "form"),
    [
        (PYRADIOMICS, "original_{}_{}"),
        (NYXUS, "{}_{}"),
        (NYXUS, "{}_{}_AVE"),
        (NYXUS, "X3{}_{}_AVE"),
    ],
    ids=["PyRadiomics", "nyxus", "nyxus averaged", "nyxus in 3-D through R"],
)
def test_the_names_of_a_library(names, form):
    for family, words in names.items():
        for word, tag in zip(words.split(), TAGS[KEYS[family.upper()]], strict=True):
            if word != "-":
                meaning = meaning_of(form.format(family, word))
                assert (meaning.tags, meaning.unusable, meaning.prefix) == ((tag,), "", ""), word


def test_ibsis_tags_identifiers_and_names():
    for tag, feature in FEATURES.items():
        family = FAMILIES[feature.family]
        for name in (
            tag,
            feature.identifier,
            f"{feature.name}_{feature.identifier}",
            f"{feature.name} ({family.abbreviation})",
            f"{family.name}: {feature.name}",
        ):
            assert (meaning_of(name).tags, meaning_of(name).aggregation) == ((tag,), None), name
        assert tag in meaning_of(feature.name).tags
    for tag, name in COOCCURRENCE_NAMES.items():
        assert meaning_of(name).tags[0] == tag
        for aggregation in AGGREGATIONS:
            meaning = meaning_of(f"{tag}_{aggregation}")
            assert (meaning.tags, meaning.aggregation) == ((tag,), aggregation)


@pytest.mark.parametrize(
    ("name", "tag", "aggregation"),
    [
        ("szm_sze_2_5D", "szm_sze", "2_5D_avg"),
        ("cm_contrast_d1_3d_avg_fbn_n32", "cm_contrast", "3D_avg"),
        ("cm_sum_avg_d1_3d_v_mrg", "cm_sum_avg", "3D_comb"),
        ("rlm_sre_2d_s_mrg_fbs_w1.0", "rlm_sre", "2D_comb"),
        ("cm_corr_d1_2.5d_d_mrg", "cm_corr", "2_5D_avg"),
        ("cm_corr_d1_2_5d_v_mrg_fbs_w1_0", "cm_corr", "2_5D_comb"),
        ("ngl_glnu_norm_d1_a0.0_2d", "ngl_glnu_norm", "2D_avg"),
        ("glcmContrast", "cm_contrast", None),
    ],
)
def test_settings_in_a_name(name, tag, aggregation):
    meaning = meaning_of(name)
    assert (meaning.tags, meaning.aggregation, meaning.unusable) == ((tag,), aggregation, "")


@pytest.mark.parametrize(
    ("name", "why"),
    [
        ("wavelet-LLH_glcm_Contrast", "filtered"),
        ("log.sigma.1.0.mm.3D_glcm_Idm", "filtered"),
        ("squareroot_gldm_DependenceEntropy", "filtered"),
        ("gaussian_s_1.0_cm_corr_d1_3d_avg", "filtered"),
        ("cm_corr_d2_3d_avg", "distance"),
        ("ngl_lde_d1_a1.0_3d", "tolerance"),
    ],
)
def test_features_with_other_settings_are_not_audited(name, why):
    assert why in meaning_of(name).unusable


def test_other_columns_are_no_features():
    names = (
        "original_firstorder_Energy original_firstorder_Mean diagnostics_Image-original_Mean ID "
        "original_glcm_MCC stat_mean ih_entropy intensity_variance_ECT3 GLCM_contrast_std "
        "GLDZM_GLM image_noise_level cm"
    )
    assert [name for name in names.split() if meaning_of(name).tags] == []
