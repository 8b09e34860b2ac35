"""The one type through which the method sees Bloch states, whatever their source."""
