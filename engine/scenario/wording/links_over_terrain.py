"""A cluster's own links over its terrain: each one's profile, and where heights are missing."""

from collections.abc import Sequence

import numpy as np

from engine.common.arrays import Complexes
from engine.common.notes import WarningNote
from engine.common.phrases import counted, listed
from engine.propagation.diffraction import Ends
from engine.propagation.ground import Ground, Profile
from engine.scenario.layout import Layout, Rrh, User
from engine.scenario.parameters import Parameters
from engine.scenario.parts import ground_of, receivers_of, rrh_height_m

_IMPORT_AGAIN = "Import an elevation file that covers the cluster where it now is."


def link_profile(scenario: Parameters, rrh: Rrh, user: User) -> Profile | None:
    """None if the terrain has no height anywhere along the link."""
    if (ground := ground_of(scenario)) is None:
        return None
    profile = ground.profile(*_ends(scenario, ground, [rrh], [user]), scenario.carrier_ghz, 60)
    return None if np.isnan(profile.ground_m).all() else profile


def places_without_height(scenario: Parameters, places_m: Complexes) -> str | None:
    """A warning, if the scenario has terrain and that lacks some of these places."""
    if (terrain := scenario.terrain) is None:
        return None
    ground = ground_of(scenario)
    missing = int(np.isnan(ground.height_m(places_m)).sum()) if ground else len(places_m)
    if not missing:
        return None
    return (
        f"The terrain from {terrain} has no height at {missing:,} of the "
        f"{counted(len(places_m), 'place')}. Each takes the nearest height along its path."
    )


def terrain_notes(scenario: Parameters, layout: Layout) -> list[str]:
    if (terrain := scenario.terrain) is None:
        return []
    moved_off = WarningNote(
        f"The cluster is off the terrain that was kept from {terrain.source}, so its hills are "
        f"not counted. {_IMPORT_AGAIN}"
    )
    if (ground := ground_of(scenario)) is None:
        return [moved_off]
    masts, users = _ends(scenario, ground, layout.rrhs, layout.users)
    masts_off, users_off = (~ground.spans(ends.pixel) for ends in (masts, users))
    if masts_off.all():
        return [moved_off]
    notes: list[str] = []
    if masts_off.any() or users_off.any():
        names = [layout.rrhs[index].name for index in np.flatnonzero(masts_off)]
        if users_off.any():
            names.append(counted(int(users_off.sum()), "user"))
        notes.append(
            WarningNote(
                f"Off the terrain that was kept from {terrain.source}: {listed(names)}. The ground "
                f"there is taken to be as high as at the terrain's edge. {_IMPORT_AGAIN}"
            )
        )
    if terrain.has_voids:
        on_void = np.isnan(masts.ground_m) & ~masts_off
        if names := [layout.rrhs[index].name for index in np.flatnonzero(on_void)]:
            notes.append(
                WarningNote(
                    f"{terrain.source} has a void under {listed(names)}. On each path, the ground "
                    "there is taken to be as high as at the void's edge."
                )
            )
        voids = ground.paths(masts, users, scenario.carrier_ghz).crosses_void | on_void[:, None]
        voids |= np.isnan(users.ground_m) & ~users_off
        if voids.any():
            notes.append(
                WarningNote(
                    f"{terrain.source} has voids on {int(voids.sum()):,} of the cluster's "
                    f"{counted(voids.size, 'path')}. The ground is carried straight across them, "
                    "so a hill in a void is missed. A file with its voids filled avoids this."
                )
            )
    return notes


def _ends(
    scenario: Parameters, ground: Ground, rrhs: Sequence[Rrh], users: Sequence[User]
) -> tuple[Ends, Ends]:
    masts_m = np.array([rrh.position_m for rrh in rrhs])
    heights_m = np.array([rrh_height_m(scenario, rrh) for rrh in rrhs])
    receivers = receivers_of(scenario, users)
    return ground.ends(masts_m, heights_m), ground.ends(receivers.position_m, receivers.height_m)
