"""Scripts on the public interface of gisloc."""
