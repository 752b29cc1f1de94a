<?xml version="1.0" encoding="UTF-8"?>
<m:GenericData xmlns:m="http://www.sdmx.org/resources/sdmxml/schemas/v2_1/message" xmlns:g="http://www.sdmx.org/resources/sdmxml/schemas/v2_1/data/generic">
  <m:DataSet setID="BBSIS">
    <g:Series>
      <g:Attributes><g:Value id="BBK_ID" value="BBSIS.D.I.ZAR.ZI.EUR.S1311.B.A604.R02XX.R.A.A._Z._Z.A"/></g:Attributes>
      <g:Obs><g:ObsDimension value="2024-03-15"/><g:ObsValue value="-0.125"/></g:Obs>
      <g:Obs><g:ObsDimension value="2024-03-16"/></g:Obs>
    </g:Series>
  </m:DataSet>
</m:GenericData>
