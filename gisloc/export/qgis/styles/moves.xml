{% from "qgis/styles/symbols.xml" import rgba, symbol, part, marker %}
{% set head %}{% call symbol("@0@1", "marker") %}{{ marker("filled_arrowhead", 4, scales.MOVE, scales.MOVE) }}{% endcall %}{% endset %}
<renderer-v2 type="singleSymbol" symbollevels="0">
  <symbols>
    {% call symbol("0", "line") %}
      {{ part("SimpleLine", {"line_color": rgba(scales.MOVE), "line_width": 0.5, "offset": 0.7}, {"outlineWidth": 'min(0.3 + 0.2 * "vehicles", 1.4)'}) }}
      {{ part("MarkerLine", {"placement": "centralpoint", "rotate": 1, "offset": 0.7}, inner=head) }}
    {% endcall %}
  </symbols>
</renderer-v2>
