{% from "qgis/styles/symbols.xml" import rgba, symbol, part %}
<renderer-v2 type="categorizedSymbol" attr="rank" symbollevels="0">
  <categories>
    {% for rank, label in classes.items() %}<category value="{{ rank }}" symbol="{{ rank }}" label="{{ label }}" render="true"/>{% endfor %}
  </categories>
  <symbols>
    {% for rank in classes %}
    {% set width, alpha = ((0.4, 150), (0.27, 130), (0.19, 110), (0.13, 80), (0.1, 65))[rank] %}
    {% call symbol(rank, "line") %}{{ part("SimpleLine", {"line_color": rgba(scales.ROAD, alpha), "line_width": width, "capstyle": "flat"}) }}{% endcall %}
    {% endfor %}
  </symbols>
</renderer-v2>
