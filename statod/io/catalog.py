"""The public data files: where each is published, at a fixed commit, and its SHA-256."""

from typing import NamedTuple


class Source(NamedTuple):
    """The address of a file and the checksum that its content must have."""

    url: str
    sha256: str


_GITHUB = "https://raw.githubusercontent.com/"
_OREKIT = _GITHUB + "CS-SI/Orekit/" + "fe4aee843fbf8f7e9dfddaa92725ef3dda20d52b/"
_PRINCIPIA = _GITHUB + "mockingbirdnest/Principia/" + "9ffb8b0c4e7502878f87753b273800813a42f056/"
_BRAHE = _GITHUB + "duncaneddy/brahe/" + "68b02560fc316bdf3389713cba3d10d7cabb6d4f/"
_COURSE = (
    _GITHUB
    + "giovannifereoli/Statistical-Orbit-Determination-2025/"
    + "a99ddc4c6f4b8b14c93487acc5fb27e362d2de1e/"
)
_SAMPLES = _OREKIT + "src/test/resources/"

CATALOG = {
    "asen5070/observations.txt": Source(
        _COURSE + "ParametersEstimation/project.txt",
        "d802790d8eef4c374b5424ded04d1cad42d259c6aa5e66056b408c786b4591b3",
    ),
    "gravity/JGM3.gfc": Source(
        _BRAHE + "data/gravity_models/JGM3.gfc",
        "5cb8fcc3444a08af2600d2f533b1084dba63ef66b07033363d7d54cbe3e3eeaa",
    ),
    "gravity/eigen-6s-20x20.gfc": Source(
        _SAMPLES + "potential/icgem-format/eigen-6s-truncated",
        "c602bb802f466f2de5d416f2ab17c3e327c1f5f7229b52194fc52ab92c1b5928",
    ),
    "laser/lageos2_20160214.npt": Source(
        _SAMPLES + "orbit-determination/Lageos2/lageos2_20160214.npt",
        "086ad0a2b8b6ddd165ce8ce9b98de9fffc7d7ec824656a0ad8c1a13d3992d02e",
    ),
    "laser/slrf2014.snx": Source(
        _SAMPLES + "orbit-determination/Lageos2/SLRF2014_POS%2BVEL_2030.0_200428.snx",
        "ed4c0826e247c0430689c2bc5f521128ac38e60276d1d90730f5daaeffb9a599",
    ),
    "laser/ecc_une.snx": Source(
        _SAMPLES + "orbit-determination/Lageos2/ecc_une.snx",
        "eb0cceb5f7281d9ae2605220f2892d17a0af32ebd747e62c4ca0df1dc350437b",
    ),
    "laser/lageos2_201802.npt": Source(
        _SAMPLES + "ilrs/lageos2_201802.npt.v2C",
        "06931428edc0cb4a475377196dd2d054a6dffda65a676164702feaf7920e6cb7",
    ),
    "sp3/lageos2_20160313.sp3": Source(
        _PRINCIPIA + "astronomy/standard_product_3/ilrsa.orb.lageos2.160319.v35.sp3",
        "8ce087636bd59b1e5574493bbba3002a51cfbda366a2d565a5de2754eac59255",
    ),
    "sp3/sentinel3a_20181224.sp3": Source(
        _PRINCIPIA + "astronomy/standard_product_3/ssas3a20.b18358.e19003.DG_.sp3",
        "3edda091f49bc8c1efd9a7ea93bfb1241d22a0f235deab0a3d696c6780cc5365",
    ),
    "sp3/example-a-1.sp3": Source(
        _SAMPLES + "sp3/example-a-1.sp3",
        "8a7d55afbea6c005aac96245d754a066f79928325fe6cc74da0c8e0426faec18",
    ),
    "sp3/example-c-1.sp3": Source(
        _SAMPLES + "sp3/example-c-1.sp3",
        "de6be92be1ca8bed9da04914b6c9c00390c82082a71ed6c01a87e3e21ecbc6bc",
    ),
    "sp3/example-d-1.sp3": Source(
        _SAMPLES + "sp3/example-d-1.sp3",
        "273978cfa0fbb567422a230bcc4a55ebc49d7aedb1e6a4ff67ebd37e6fcc8a1f",
    ),
    "sp3/nsgf.orb.stella.v00.sp3.gz": Source(
        _SAMPLES + "sp3/nsgf.orb.stella.v00.sp3.gz",
        "42c4207dac8580dc0a6697bba337459e70c068410c1f3c1fd4981e0a5bf8c4ea",
    ),
    "ccsds/TDMExample2.txt": Source(
        _SAMPLES + "ccsds/tdm/kvn/TDMExample2.txt",
        "4f6d4469b35885e6a97097fcaf4e2f622c9dcc336195e4c66fea679a5cfa325e",
    ),
    "ccsds/TDMExample2.xml": Source(
        _SAMPLES + "ccsds/tdm/xml/TDMExample2.xml",
        "4a5b3d8a17ea3701c993c0c044e47e695f3b01d5cdb44c14905305c9c3771917",
    ),
    "ccsds/TDMExample4.txt": Source(
        _SAMPLES + "ccsds/tdm/kvn/TDMExample4.txt",
        "b2d469d8aa47d64ffc09ab3c35a3c1a9febeae1e5320089bc1ff629157479227",
    ),
    "ccsds/TDMExample4.xml": Source(
        _SAMPLES + "ccsds/tdm/xml/TDMExample4.xml",
        "ab60c054429b18114daeee7235abf44b5c2a4c29e7aa61d3bb7ee8113372bae9",
    ),
    "ccsds/TDMExample6.txt": Source(
        _SAMPLES + "ccsds/tdm/kvn/TDMExample6.txt",
        "04e0ab3e8ca16985314babe9923c6dcee7a5d9dd13a9e7e66909e0f88375602c",
    ),
    "ccsds/TDMExample6.xml": Source(
        _SAMPLES + "ccsds/tdm/xml/TDMExample6.xml",
        "724fc3f904fe75eb7481d295d12fc89a049836ba9f15b393176fd4a539d37983",
    ),
    "ccsds/TDMExample8.txt": Source(
        _SAMPLES + "ccsds/tdm/kvn/TDMExample8.txt",
        "3b7fd1edb6466911e08b7cbaff205697f985f76e988e7d217b27faab5736a2d7",
    ),
    "ccsds/TDMExample8.xml": Source(
        _SAMPLES + "ccsds/tdm/xml/TDMExample8.xml",
        "49bfaef0e0bd8ea6fcb846fc5e3ca131fd72591bc41ad2c438aa56fef42198e8",
    ),
    "ccsds/OEMExample1.txt": Source(
        _SAMPLES + "ccsds/odm/oem/OEMExample1.txt",
        "3f91e3b6f8e6a6d17d21f7f95f9be0470850b51f5f4f007580964fe54bbe4d27",
    ),
    "ccsds/OEMExample3.txt": Source(
        _SAMPLES + "ccsds/odm/oem/OEMExample3.txt",
        "2c780555c675b8f441e37c413d777e9c6a29393bfb737018888938bac12945fa",
    ),
    "ccsds/OEMExample3.xml": Source(
        _SAMPLES + "ccsds/odm/oem/OEMExample3.xml",
        "5536fddc623d074be7371fed78c36a7fd2fbe867f914e11c1497118373ff53e4",
    ),
    "licences/orekit-LICENSE.txt": Source(
        _OREKIT + "LICENSE.txt",
        "cfc7749b96f63bd31c3c42b5c471bf756814053e847c10f3eb003417bc523d30",
    ),
    "licences/orekit-NOTICE.txt": Source(
        _OREKIT + "NOTICE.txt",
        "b7d52a15d9b1a0acb89d98e45816b24df9ddada3d27a7990e7ed9047831a5b54",
    ),
    "licences/principia-LICENSE.txt": Source(
        _PRINCIPIA + "LICENSE.txt",
        "6c58f5ff824ba8f0894ac6e5761eaf6a541505df1a6905ce726e6609b9825180",
    ),
}
