<opsa-mef>
  <define-fault-tree name="Cooling">
    <define-gate name="top"><or><gate name="pumps"/><gate name="sensors"/><gate name="service"/></or></define-gate>
    <define-gate name="pumps"><and><basic-event name="pumpA"/><basic-event name="pumpB"/></and></define-gate>
    <define-gate name="sensors"><atleast min="2"><event name="s1"/><event name="s2"/><event name="s3"/></atleast></define-gate>
    <define-gate name="service"><and><house-event name="open"/><not><basic-event name="s1"/></not><basic-event name="valve"/></and></define-gate>
    <define-CCF-group name="pump" model="beta-factor">
      <members><basic-event name="pumpA"/><basic-event name="pumpB"/></members>
      <distribution><float value="0.01"/></distribution>
      <factor level="2"><float value="0.1"/></factor>
    </define-CCF-group>
  </define-fault-tree>
  <model-data>
    <define-house-event name="open"><constant value="true"/></define-house-event>
    <define-parameter name="rate"><lognormal-deviate><float value="1e-6"/><float value="3"/><float value="0.95"/></lognormal-deviate></define-parameter>
    <define-basic-event name="s1"><exponential><parameter name="rate"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="s2"><mul><float value="0.001"/><int value="2"/></mul></define-basic-event>
    <define-basic-event name="s3"><Weibull><float value="1e5"/><float value="2"/><float value="0"/><system-mission-time/></Weibull></define-basic-event>
    <define-basic-event name="valve"><uniform-deviate><float value="1e-5"/><float value="1e-4"/></uniform-deviate></define-basic-event>
  </model-data>
</opsa-mef>
