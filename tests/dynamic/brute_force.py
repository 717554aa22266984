"""Random dynamic fault trees, and their unreliability by a flat chain that shares no code with mbsa."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import expm_multiply


def random_tree(rng, size=6):
    """Events as dicts, and gates, bottom up, as (keyword, children). Few distinct rates give symmetries."""
    events = {
        f"e{n}": {"lambda": rng.choice([1, 1, 1, 0.4]), "dorm": rng.choice([0, 0, 0.5, 1])}
        for n in range(size)
    }
    for name in events:
        if (draw := rng.random()) < 0.05:
            events[name] = {"prob": rng.choice([0.3, 0.3, 1])}
        elif draw < 0.1:
            events[name]["phases"] = 2
    gates, free, sharing = {}, list(events), rng.choice([0, 0.2, 0.5])
    spares = []
    while len(free) > 1:
        rng.shuffle(free)
        children = [free.pop() for _ in range(min(len(free), rng.choice([1, 2, 2, 3])))]
        keyword = rng.choice(["and", "or", "vot2", "pand", "por", "spare", "spare", "spare"])
        if len(children) == 1 or rng.random() < sharing:
            children.append(rng.choice(spares if spares and keyword == "spare" else [*events, *gates]))
        children = list(dict.fromkeys(children))
        spares += children[1:] if keyword == "spare" else []
        free.append(name := f"g{len(gates)}")
        gates[name] = (keyword if len(children) > 1 else "or", children)
    constraints = []
    for _ in range(rng.choice([0, 0, 1, 2])):
        keyword = rng.choice(["fdep", "fdep", "fdep", "pdep=0.4", "seq", "mutex"])
        among = [*events, *gates] if rng.random() < 0.3 else list(events)
        constraints.append((keyword, rng.sample(among, rng.choice([2, 2, 3]))))
    return events, gates, constraints


def galileo(events, gates, constraints):
    lines = [f'toplevel "{list(gates)[-1]}";']
    lines += [f'"{name}" {" ".join(f"{k}={v}" for k, v in each.items())};' for name, each in events.items()]
    named = gates | {f"c{n}": each for n, each in enumerate(constraints)}
    return "\n".join(lines + [f"{name} {word} {' '.join(names)};" for name, (word, names) in named.items()])


class Flat:
    """Dependent failures happen in one order, which `rng` picks.

    A state holds facts: ("failed", x), ("safe", gate), ("stage", x), ("uses", gate, x), ("awake", x), ("drawn", n, bool).
    """

    def __init__(self, events, gates, constraints, rng):
        self.events, self.gates, self.constraints = events, gates, constraints
        self.top = list(gates)[-1]
        self.rank = {name: rng.random() for name in (*events, *gates)}
        self.waiting = {
            x for word, names in gates.values() if word == "spare" for y in names[1:] for x in self.under(y)
        }

    def under(self, name):
        return {name}.union(*map(self.under, self.gates.get(name, ("", []))[1]))

    def wake(self, facts, name):
        facts.add(("awake", name))
        word, children = self.gates.get(name, ("", []))
        for child in children:
            if word != "spare" or ("uses", name, child) in facts:
                self.wake(facts, child)

    def fail(self, facts, name):
        """None if a restriction forbids it."""
        facts = {*facts, ("failed", name)} if name else set(facts)
        for gate, (word, children) in self.gates.items():
            down = [("failed", child) in facts for child in children]
            if ("failed", gate) in facts or ("safe", gate) in facts:
                continue
            if word == "spare":
                used = {fact[2] for fact in facts if fact[0] == "uses"}
                if any(("uses", gate, x) in facts and ("failed", x) not in facts for x in children):
                    continue
                ready = [x for x in children if x not in used and ("failed", x) not in facts]
                facts.add(("uses", gate, ready[0]) if ready else ("failed", gate))
            elif (word == "pand" and down != sorted(down, reverse=True)) or (
                word == "por" and any(down) and not down[0]
            ):
                facts.add(("safe", gate))
            elif sum(down) >= {"or": 1, "por": 1, "vot2": 2}.get(word, len(down)):
                facts.add(("failed", gate))
        for word, children in self.constraints:
            down = [("failed", child) in facts for child in children]
            if (word == "seq" and down != sorted(down, reverse=True)) or (word == "mutex" and sum(down) > 1):
                return None
        for each in (self.top, *(x for x in self.rank if x not in self.waiting)):
            self.wake(facts, each)
        return frozenset(facts)

    def settle(self, facts):
        """The states, with their chances, after all dependent failures."""
        due = [x for x in self.events if ("drawn", x, True) in facts]
        for n, (word, (trigger, *others)) in enumerate(self.constraints):
            if (
                word == "pdep=0.4"
                and ("failed", trigger) in facts
                and facts.isdisjoint({("drawn", n, True), ("drawn", n, False)})
            ):
                return self.draw(facts, n, 0.4)
            if ("drawn", n, True) in facts or (word == "fdep" and ("failed", trigger) in facts):
                due += others
        for name, event in self.events.items():
            if "prob" in event and facts.isdisjoint({("drawn", name, True), ("drawn", name, False)}):
                return self.draw(facts, name, event["prob"])
        due = [x for x in due if ("failed", x) not in facts]
        return self.settle(self.fail(facts, min(due, key=self.rank.get))) if due else [(facts, 1.0)]

    def draw(self, facts, key, chance):
        sides = [
            (facts | {("drawn", key, side)}, p) for side, p in ((True, chance), (False, 1 - chance)) if p
        ]
        return [(state, p * q) for drawn, p in sides for state, q in self.settle(drawn)]

    def unreliability(self, time):
        start = self.settle(self.fail((), None))
        numbers = {state: n for n, state in enumerate(dict(start))}
        states, moves = list(numbers), [(0.0, 0, 0)]
        for source, facts in enumerate(states):
            for name, event in self.events.items():
                rate = event.get("lambda", 0) * (1 if ("awake", name) in facts else event.get("dorm", 1))
                if not rate or ("failed", name) in facts or ("failed", self.top) in facts:
                    continue
                is_last = "phases" not in event or ("stage", name) in facts
                after = self.fail(facts, name) if is_last else facts | {("stage", name)}
                for state, chance in self.settle(after) if after else ():
                    if numbers.setdefault(state, len(states)) == len(states):
                        states.append(state)
                    moves += [(rate * chance, numbers[state], source), (-rate * chance, source, source)]
        mass = np.zeros(len(states))
        for state, chance in start:
            mass[numbers[state]] += chance
        rates, rows, columns = zip(*moves, strict=True)
        mass = expm_multiply(
            coo_array((rates, (rows, columns)), shape=(len(states),) * 2).tocsr() * time, mass
        )
        return sum(
            chance for chance, state in zip(mass, states, strict=True) if ("failed", self.top) in state
        )
