"""`scdmk localize` against itself: with other options, on two cores, or of an earlier release."""

import time
from functools import partial

from scdmk.io.tables import Row
from scdmk.study.benchmarks.processes import (
    EARLIER,
    Localize,
    Process,
    alone,
    as_flags,
    in_turn,
    like_theirs,
    own_report,
    use_threads,
    working_chain,
)
from scdmk.study.benchmarks.row import report
from scdmk.study.programs.process import Usage
from scdmk.study.spec.settings import Sample

_WORSE, _GOOD_ENOUGH = 1.3, 0.5  # η may grow by this factor, or up to so many meV


def _refining(material: Sample) -> list[str]:
    return ["--refine"] * bool(material["options"].get("refine"))


def search(material: Sample, repeats: int) -> Row:
    """What it costs to have μ and σ chosen."""
    with working_chain(material) as chain:
        size = as_flags(bands=chain.material["bands"], num_wann=chain.count)
        searched = Localize(chain, "searched", *size)
        searched()
        weights = as_flags(mu=searched.printed("mu"), sigma=searched.printed("sigma"))
        given = Localize(chain, "given", *size, *weights)
        theirs, ours = in_turn(given, searched, repeats)
        difference = abs(searched.printed("spread") / given.printed("spread") - 1)
    return own_report("scdmk with μ and σ given", theirs, ours, difference, 1e-6)


def refine(material: Sample, repeats: int) -> Row:
    """What refining costs, beside the direct SCDM for as many orbitals."""
    with working_chain(material) as chain:
        direct = like_theirs(chain, "--files=hr")
        size = as_flags(bands=chain.material["bands"], num_wann=chain.count)
        refined = Localize(chain, "refined", "--files=hr", "--refine", *size)
        theirs, ours = in_turn(direct, refined, repeats)
        miss = refined.printed("band_error_mev")
    return own_report("scdmk with μ and σ given", theirs, ours, miss, 1e-3)


def pipeline_threads(material: Sample, repeats: int) -> Row:
    with working_chain(material) as chain:
        flags = _refining(material)
        one, two = Localize(chain, "one", *flags), Localize(chain, "two", *flags)

        def on(threads: int, work: Process) -> Usage:
            use_threads(threads)
            return work()

        theirs, ours = in_turn(partial(on, 1, one), partial(on, 2, two), repeats)
        difference = abs(two.printed("spread") / one.printed("spread") - 1)
    return own_report("scdmk on one thread, against two", theirs, ours, difference, 1e-12)


def files(material: Sample, repeats: int) -> Row:
    """What the default files add to the command's time, against a plain write of their bytes."""
    with working_chain(material) as chain:
        bare = Localize(chain, "bare", "--files=nc", *_refining(material))
        full = Localize(chain, "full", *_refining(material))
        without, with_all = in_turn(bare, full, repeats)
        sizes = [
            sum(f.stat().st_size for f in chain.folder.glob(f"{s}*")) for s in ("bare", "full")
        ]
        content = bytes(range(256)) * ((sizes[1] - sizes[0]) // 256)

        def plain_write() -> Usage:
            start = time.perf_counter()
            (chain.folder / "plain").write_bytes(content)
            return Usage(time.perf_counter() - start, 0)

        plain = alone(plain_write, repeats)
        difference = abs(full.printed("spread") / bare.printed("spread") - 1)
    baseline = f"a plain write of {len(content) / 1e6:.0f} MB"
    return report(baseline, plain.seconds, with_all.seconds - without.seconds, difference, 1e-12)


def default_earlier(material: Sample, earlier: list[str], repeats: int) -> Row:
    with working_chain(material) as chain:
        flags = "--files=nc", *_refining(material), *as_flags(check=material["options"]["check"])
        before = Localize(chain, "before", *flags, program=earlier)
        now = Localize(chain, "now", *flags)
        theirs, ours = in_turn(before, now, repeats)
        their_error, our_error = before.printed("eta_mev"), now.printed("eta_mev")
    row = own_report(EARLIER, theirs, ours, our_error, max(_WORSE * their_error, _GOOD_ENOUGH))
    return row | {"baseline_eta_mev": their_error, "scdmk_eta_mev": our_error}


def refine_earlier(material: Sample, earlier: list[str], repeats: int) -> Row:
    """The window must be exact on the mesh."""
    with working_chain(material) as chain:
        flags = "--refine", *as_flags(num_wann=chain.count)
        before = Localize(chain, "before", *flags, program=earlier)
        now = Localize(chain, "now", *flags)
        theirs, ours = in_turn(before, now, repeats)
        miss = now.printed("band_error_mev")
    return own_report(EARLIER, theirs, ours, miss, 1e-3)
