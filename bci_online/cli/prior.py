"""`bci-online prior`: learn from a lab's earlier participants."""

import argparse

from bci_online.cli.reading_options import add_reading_options, reading_keywords
from bci_online.cli.training_options import add_keywords, check_outputs, progress_bar

_SHARED = ("trial", "band", "channels")  # with `train`


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recordings", nargs="+", metavar="SUBJECT_DIR", help="one folder of recordings a person")
    add("--classes", required=True, metavar="LABEL=NAME,...", help="as for train")
    add("--out", required=True, metavar="FILE", help="the prior file to write")
    add_keywords(parser, _SHARED)
    add_reading_options(parser)
    parser.set_defaults(prior=None, config=None)  # inputs that `check_outputs` looks for


def run(args: argparse.Namespace) -> None:
    check_outputs(args, [args.out])

    from bci_online.text import printable
    from bci_online.training.prior import learn_prior

    with progress_bar("Reading people") as progress:
        prior = learn_prior(
            args.recordings,
            args.classes,
            progress=progress,
            **{name: getattr(args, name) for name in _SHARED},
            **reading_keywords(args),
        )
    prior.save(args.out)

    people = prior.provenance["participants"]
    accuracy = prior.provenance["accuracy"]
    noun = "people" if len(people) > 1 else "person"
    if prior.provenance["simulated"]:
        noun = f"simulated {noun}"
    lines = [
        f"Learned {', '.join(prior.classes)} from {len(people)} {noun}: "
        f"{sum(each['trials'] for each in people)} trials, {len(prior.channels)} channels."
    ]
    if accuracy is None:
        lines.append("With one person, there is no telling how well it carries over to others.")
    else:
        lines.append(
            f"Each person decoded from the others alone: {accuracy:.2f} "
            f"(chance {1 / len(prior.classes):.2f})"
        )
        lines += [f"  {each['accuracy']:.2f}  {each['name']}" for each in people]
    for line in (*lines, f"Wrote {args.out}"):
        print(printable(line))
