"""Fault trees: Boolean logic, decision diagrams, cut sets, importance, common cause and Open-PSA files."""
