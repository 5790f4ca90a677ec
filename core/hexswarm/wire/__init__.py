"""What goes over the bus. `docs/protocol.md` has the topics and the rules.

Every message states how things are, not what changed, and is repeated for as long as it matters.
So any may be lost, doubled or late, and none needs QoS 1 or to be retained.
"""
