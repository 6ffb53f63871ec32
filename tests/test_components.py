from tests.support import components_contract


class TestAuto(components_contract.ComponentsContract):
    algorithm = "auto"
