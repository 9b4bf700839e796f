"""cimba compiles a model from a class at the top of a module."""

import cimba
from peers import LOAD


class Queue(cimba.Model):
    """Two processes and a counter: its fastest form, which does not follow single customers."""

    gap: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1 / LOAD)
    service: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
    waiting: cimba.Container
    length: cimba.Output[float]

    @cimba.process
    def arrive(self) -> None:
        while True:
            cimba.hold(self.gap.next())
            self.waiting.put(1)

    @cimba.process
    def serve(self) -> None:
        while True:
            self.waiting.get(1)
            cimba.hold(self.service.next())

    @cimba.on_end
    def report(self) -> None:
        self.length = self.waiting.mean_level()
