"""The models: one file each, registered here."""

from modelcap.models.bates import Bates
from modelcap.models.black_scholes import BlackScholes
from modelcap.models.heston import Heston
from modelcap.models.hull_white import HullWhite
from modelcap.models.merton import Merton
from modelcap.models.model import Model
from modelcap.models.ngarch import Ngarch
from modelcap.models.transform_model import TransformModel
from modelcap.specs.models import ModelSpec

FAMILIES: dict[str, type[Model]] = {
    family.family(): family for family in (BlackScholes, Heston, Merton, Bates, HullWhite, Ngarch)
}
TRANSFORM_FAMILIES = {
    name: family for name, family in FAMILIES.items() if issubclass(family, TransformModel)
}


def build_model(spec: ModelSpec) -> Model:
    return FAMILIES[spec.type].from_spec(spec)
