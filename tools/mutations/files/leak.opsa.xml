<opsa-mef>
  <define-initiating-event name="leak" event-tree="Leak"/>
  <define-event-tree name="Leak">
    <define-functional-event name="isolate"/>
    <define-sequence name="safe"/>
    <define-sequence name="release"/>
    <initial-state>
      <collect-expression><float value="0.01"/></collect-expression>
      <fork functional-event="isolate">
        <path state="success"><collect-formula><not><gate name="stuck"/></not></collect-formula><sequence name="safe"/></path>
        <path state="failure"><collect-formula><gate name="stuck"/></collect-formula><sequence name="release"/></path>
      </fork>
    </initial-state>
  </define-event-tree>
  <define-fault-tree name="Isolation">
    <define-gate name="stuck"><or><basic-event name="valve"/><basic-event name="signal"/></or></define-gate>
    <define-basic-event name="valve"><float value="0.002"/></define-basic-event>
    <define-basic-event name="signal"><float value="0.0005"/></define-basic-event>
  </define-fault-tree>
</opsa-mef>
