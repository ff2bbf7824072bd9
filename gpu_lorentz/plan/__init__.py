"""From a config to the runs that it asks for, with every default filled in.

A job is all that one config asks for, and its plan is the list of its runs. A point is one
combination of the swept keys' values. A run is one ensemble of independent replicas at a point.
"""
