"""A filter's inputs, pulled from the pipeline one time step at a time and from every rank."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkDoubleArray, vtkInformationVector
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
from vtkmodules.vtkParallelCore import vtkMultiProcessController

from ._abi import Handle
from ._stage import Offer
from ._vtk import leaves, lend_vtk

_PIECE_TAG = 20717


class Upstream:
    """VTK's side of a stage's callbacks."""

    def __init__(self, algorithm: Any) -> None:
        self._algorithm = algorithm
        self._ranks = vtkMultiProcessController.GetGlobalController()
        is_alone = self._ranks is None or algorithm.GetNumberOfInputPorts() == 0
        self._count = 1 if is_alone else self._ranks.GetNumberOfProcesses()
        self._rank = 0 if is_alone else self._ranks.GetLocalProcessId()

    @property
    def is_distributed(self) -> bool:
        return self._count > 1

    def is_first_rank(self) -> bool:
        return self._rank == 0

    def broadcast(self, numbers: list[float]) -> list[float]:
        """The first rank's numbers."""
        if not self.is_distributed:
            return numbers
        array = numpy_to_vtk(numbers, deep=True)
        self._ranks.Broadcast(array, 0)
        return vtk_to_numpy(array).tolist()

    def offer(self, port: int) -> Offer:
        connection = self._algorithm.GetInputConnection(port, 0)
        connection.GetProducer().UpdateInformation()
        offered = self._algorithm.GetInputInformation(port, 0)
        first, last = offered.Get(Pipeline.TIME_RANGE()) or (0, 0)
        version = hash(connection.__this__), connection.GetProducer().GetExecutive().GetPipelineMTime()
        return Offer(port, offered.Get(Pipeline.TIME_STEPS()) or (), varies=first < last, version=version)

    def ask_for_whole(self, port: int, request: Any) -> None:
        """Asks for this rank's share of all of an input."""
        request.Set(Pipeline.UPDATE_PIECE_NUMBER(), self._rank)
        request.Set(Pipeline.UPDATE_NUMBER_OF_PIECES(), self._count)
        request.Set(Pipeline.UPDATE_NUMBER_OF_GHOST_LEVELS(), 0)
        if extent := self._algorithm.GetInputInformation(port, 0).Get(Pipeline.WHOLE_EXTENT()):
            request.Set(Pipeline.UPDATE_EXTENT(), extent, 6)

    def gather(self, port: int, time: float) -> Handle | None:
        """Every rank must call this. The first gets all their pieces as one dataset."""
        pieces = self._local_pieces(port, time)
        if not self.is_first_rank():
            self._send_numbers([len(pieces)])
            for piece in pieces:
                self._send_piece(piece)
            return None
        for rank in range(1, self._count):
            pieces += [self._received_piece(rank) for _ in range(int(self._received_numbers(rank)[0]))]
        return lend_vtk(pieces)

    def _send_numbers(self, numbers: Sequence[float]) -> None:
        self._ranks.Send(numpy_to_vtk(list(map(float, numbers)), deep=True), 0, _PIECE_TAG)

    def _received_numbers(self, rank: int) -> list[float]:
        array = vtkDoubleArray()
        self._ranks.Receive(array, rank, _PIECE_TAG)
        return vtk_to_numpy(array).tolist()

    def _send_piece(self, piece: Any) -> None:
        self._ranks.Send(piece, 0, _PIECE_TAG)
        if piece.IsA("vtkImageData"):
            # VTK sends an image's geometry as rounded text, which would leave gaps between the pieces.
            direction = piece.GetDirectionMatrix().GetData()
            self._send_numbers([*piece.GetExtent(), *piece.GetOrigin(), *piece.GetSpacing(), *direction])

    def _received_piece(self, rank: int) -> Any:
        piece = self._ranks.ReceiveDataObject(rank, _PIECE_TAG)
        # The call hands over a reference that the Python wrapper does not know of.
        if piece.GetReferenceCount() > 1:
            piece.UnRegister(None)
        if piece.IsA("vtkImageData"):
            exact = self._received_numbers(rank)
            piece.SetExtent(*map(int, exact[:6]))
            piece.SetOrigin(exact[6:9])
            piece.SetSpacing(exact[9:12])
            piece.SetDirectionMatrix(*exact[12:])
        return piece

    def _local_pieces(self, port: int, time: float) -> list[Any]:
        connection = self._algorithm.GetInputConnection(port, 0)
        requests = vtkInformationVector()
        requests.SetNumberOfInformationObjects(connection.GetIndex() + 1)
        request = requests.GetInformationObject(connection.GetIndex())
        self.ask_for_whole(port, request)
        if not math.isnan(time):
            request.Set(Pipeline.UPDATE_TIME_STEP(), time)
        if not connection.GetProducer().Update(connection.GetIndex(), requests):
            return []
        # The producer fills the same objects again for the next time step.
        return [_shallow_copy(leaf) for leaf in leaves(self._algorithm.GetInputDataObject(port, 0))]


def _shallow_copy(data: Any) -> Any:
    copy = data.NewInstance()
    copy.ShallowCopy(data)
    return copy
