<openepl>
  <model initial_element="sense">
    <element name="sense">
      <epc>(true) -&gt; 0.99:(level'=ok) + 0.01:(level'=error);</epc>
    </element>
    <element name="drive">
      <cfc>cf=drive -&gt; 0.9:(cf'=sense) + 0.1:(cf'=park);</cfc>
      <epc>(level=error) -&gt; 0.5:(speed'=error) + 0.5:(speed'=ok);</epc>
      <epc>(level=ok) -&gt; 1:(speed'=ok);</epc>
    </element>
    <element name="park"/>
    <data name="level"/>
    <data name="speed"/>
    <failure name="overrun">speed=error</failure>
    <control_flow from="sense" to="drive"/>
    <control_flow from="drive" to="sense"/>
    <control_flow from="drive" to="park"/>
    <data_flow from="sense" to="level"/>
    <data_flow from="level" to="drive"/>
    <data_flow from="drive" to="speed"/>
  </model>
</openepl>
