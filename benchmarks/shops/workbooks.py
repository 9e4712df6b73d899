"""An instance as an engineer would type it: a task for each step, and a material between each two."""

from benchmarks.generated.plant import markdown
from benchmarks.plant_builder import Row
from benchmarks.shops.instances import Instance


def source_of(shop: Instance) -> str:
    between: Row = {"": {}, "no storage": {"Storage": 0}, "zero wait": {"Storage": 0, "Zero wait": "yes"}}[
        shop.storage
    ]
    materials, recipe, operations = [], [], []
    for order, route in enumerate(shop.routes):
        states = [f"Order {order + 1} after {step}" for step in range(len(route) + 1)]
        materials += [{"Material": states[0], "Initial": 1}, {"Material": states[-1], "Demand": 1}]
        materials += [{"Material": name, **between} for name in states[1:-1]]
        family = {"Family": f"Family {shop.families[order] + 1}"} if shop.families else {}
        for step, times in enumerate(route):
            task = f"Order {order + 1} step {step + 1}"
            for direction, name in (("in", states[step]), ("out", states[step + 1])):
                recipe.append({"Task": task, "Direction": direction, "Material": name, "Fraction": 1})
            for unit, time in times.items():
                operations.append({"Task": task, "Unit": unit, "Fixed time": time, "Min batch": 1, **family})
    horizon = sum(max(times.values()) for route in shop.routes for times in route)
    settings = {
        "Format": 2,
        "Study": "schedule",
        "Objective": "makespan",
        "Horizon": horizon,
        "Time unit": "min",
    }
    tables = {
        "Settings": [{"Setting": name, "Value": value} for name, value in settings.items()],
        "Materials": materials,
        "Recipe": recipe,
        "Equipment": [{"Unit": unit, "Capacity": 1} for unit in shop.units],
        "Operations": operations,
        "Changeovers": [
            {"From": f"Family {before + 1}", "To": f"Family {after + 1}", "Time": time}
            for before, row in enumerate(shop.changeovers)
            for after, time in enumerate(row)
            if time and {before, after} <= set(shop.families)
        ],
    }
    return "# A shop\n\nSee instances.py.\n\n" + "\n".join(
        markdown(name, rows) for name, rows in tables.items() if rows
    )
