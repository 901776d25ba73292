import pytest

from bci_online.console.stage.directions import (
    axes_option,
    edges_of_axes,
    natural_edges,
)
from bci_online.decoding.decoder import Decoder
from bci_online.decoding.markers import idle_class
from bci_online.errors import InputError
from tests.decoding.models import power_model


@pytest.mark.parametrize(
    ("classes", "axes"),
    [
        ("idle,left,right", "x=left:right"),
        ("right,feet", "x=:right,y=feet:"),
        ("hands,Right fist,feet,left_hand", "x=left_hand:Right fist,y=feet:hands"),
        ("count,feet", "y=feet:count"),
        ("rest,left", "x=left:"),
        ("bright,T1,T2,T3,T4", "x=bright:T1,y=T2:T3"),
    ],
)
def test_a_class_keeps_the_direction_of_its_name_and_the_decoder_agrees(classes, axes):
    classes = classes.split(",")
    edges = natural_edges(classes)
    assert axes_option(edges) == axes
    decoder = Decoder(power_model(classes=tuple(classes)), axes=axes, idle=idle_class(classes))
    assert edges_of_axes(classes, decoder.axes) == edges


@pytest.mark.parametrize(
    ("classes", "axes"),
    [
        ("droite,gauche", "x=gauche:droite"),
        ("droite,pieds,calcul", "x=:droite,y=pieds:"),
        ("left,gauche", "x=gauche:left"),
    ],
)
def test_a_stated_direction_holds_in_any_order_and_company(classes, axes):
    stated = {"gauche": "left", "droite": "right", "pieds": "down", "calcul": None}
    assert axes_option(natural_edges(classes.split(","), stated)) == axes


@pytest.mark.parametrize("edges", [{"a": "left", "b": "left"}, {"a": None, "b": None}])
def test_senseless_edges_are_refused(edges):
    with pytest.raises(InputError, match="no edge to two"):
        axes_option(edges)
