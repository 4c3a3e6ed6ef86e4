"""Who may reach the desk: the guard keeps other web sites out, and the door finds out who is asking."""
