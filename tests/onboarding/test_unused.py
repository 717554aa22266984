"""`inspect` lists whatever could carry an error or a number, but plays no part."""

from mbsa.onboarding.inspection import inspect
from tests.gate.drafts import mbsa
from tests.models import codes
from tests.support import DELIVERY


def test_a_model_that_is_used_whole():
    assert inspect(DELIVERY)["unused"] == []


def test_each_kind(bench):
    model, vehicle = bench.model, bench.vehicle
    pump, supply = bench.block("Pump", 1e-3), bench.block("Supply", 1e-2)
    parts = vehicle.part("pump", pump), vehicle.part("supply", supply)
    bench.block("Spare", 0.1)
    pump.add("ownedAttribute", "Property", "mtbf").add("defaultValue", "LiteralReal", value=500.0)
    pump.add("ownedAttribute", "Property", "rate").add("defaultValue", "LiteralString", value="2e-3 /h")
    pump.add("ownedAttribute", "Property", "maker").add("defaultValue", "LiteralString", value="Acme")
    pump.add("ownedAttribute", "Property", "fedBy", type=supply)
    pump.add("ownedBehavior", "StateMachine", "Modes")
    law = model.add("packagedElement", "Class", "Arrhenius")
    pump.add("ownedAttribute", "Property", "ageing", type=law, aggregation="composite")
    model.add("packagedElement", "Dependency", "needs", client=parts[0], supplier=parts[1])
    bench.fly()
    model.requirement("R", parts=[parts[0]], limit=0.5)
    sysml = "http://www.eclipse.org/papyrus/sysml/1.6/SysML"
    more = (
        f'<C:ConstraintBlock xmlns:C="{sysml}/ConstraintBlocks" base_Class="{law.id}"/>'
        f'<D:DaComponent xmlns:D="http://example.org/DAM" base_Class="{pump.id}" mttf="500"/></xmi:XMI>'
    )
    bench.path.write_text(model.save(bench.path).read_text().replace("</xmi:XMI>", more))
    found = {(each["kind"], each["element"].rpartition("::")[2]) for each in inspect(bench.path)["unused"]}
    assert found == {
        ("block", "Spare"),
        ("value", "mtbf"),
        ("value", "rate"),
        ("reference", "fedBy"),
        ("state machine", "Modes"),
        ("equation", "ageing"),
        ("dependency", "needs"),
        ("stereotype", "Pump"),
    }
    assert "fedBy" in mbsa("inspect", bench.path).stdout


def test_a_reference_to_a_part_is_not_told_to_be_composite(bench):
    supply, pump = bench.block("Supply", 1e-2), bench.block("Pump", 1e-3)
    pump.add("ownedAttribute", "Property", "fedBy", type=supply)
    bench.vehicle.part("supply", supply), bench.vehicle.part("pump", pump)
    bench.vehicle.connect("supply.out", "pump.in")
    assert codes(bench.check("pump")) == []
