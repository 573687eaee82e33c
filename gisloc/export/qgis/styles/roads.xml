{% from "qgis/styles/symbols.xml" import rgba, symbol, part %}
<renderer-v2 type="categorizedSymbol" attr="rank" symbollevels="0">
  <categories>
    {% for rank, label in classes.items() %}<category value="{{ rank }}" symbol="{{ rank }}" label="{{ label }}" render="true"/>{% endfor %}
  </categories>
  <symbols>
    {% for rank in classes %}
    {% set width, grey = ((0.35, "#8a9099"), (0.25, "#9ca1a8"), (0.18, "#adb1b7"), (0.13, "#c0c3c8"), (0.1, "#ced0d4"))[rank] %}
    {% call symbol(rank, "line") %}{{ part("SimpleLine", {"line_color": rgba(grey), "line_width": width, "capstyle": "flat"}) }}{% endcall %}
    {% endfor %}
  </symbols>
</renderer-v2>
