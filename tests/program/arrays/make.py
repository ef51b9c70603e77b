"""Writes the files beside this script, with the libraries that people's own files come from.

Needs numpy, scipy, h5py, hdf5storage, netCDF4, xarray, pandas, tables, lvpyio and vtk. Every file holds `flow` in SI,
unless it is in pixels of 1 mm with a pulse separation of 0.01 s.
Grids have 5 x 4 nodes and 3 frames; there are 4 tracks of 5 steps.
"""

import os
import struct
from pathlib import Path

import h5py
import hdf5storage
import lvpyio
import netCDF4
import numpy as np
import pandas
import vtk
import xarray
from lvpyio.types.buffer import Buffer
from lvpyio.types.component import Components
from lvpyio.types.frame import VectorFrame
from scipy.io import savemat
from vtk.util.numpy_support import numpy_to_vtk
from vtk.util.vtkAlgorithm import VTKPythonAlgorithmBase


def flow(x, y, frame):
    return 1 + 2 * x + 3 * y + frame, x / 2 - 2 * y


xs, ys, times = 1 + np.arange(5) / 10, np.arange(4)[::-1] / 5, np.arange(3) / 4
X, Y = np.meshgrid(xs, ys)
U, V = np.moveaxis([flow(X, Y, frame) for frame in range(3)], 1, 0)
GOOD = np.arange(20).reshape(4, 5) != 7
STEP, TRACK = np.meshgrid(np.arange(5), np.arange(4))
PX, PY = 1 + TRACK / 7 + STEP / 100, TRACK**2 / 9
PU, PV = flow(PX, PY, STEP)


def cells(items):
    return np.fromiter(items, object)[:, None]


def structs(records):
    return np.array([tuple(record.values()) for record in records], [(name, object) for name in records[0]])


def last(stack):
    return np.moveaxis(stack, 0, -1)


def both_versions(name, variables):
    savemat(f"{name}.mat", variables, do_compression=True)
    Path(f"{name}-7.3.mat").unlink(missing_ok=True)
    hdf5storage.savemat(f"{name}-7.3.mat", variables, store_python_metadata=False)


def hdf5(name, arrays, **options):
    with h5py.File(f"{name}.h5", "w") as file:
        for path, values in arrays.items():
            file.create_dataset(path, data=values, **options)


def matlab():
    both_versions("struct", dict(data=dict(X=X, Y=Y, U=last(U), V=last(V), t=times, title="run")))
    both_versions("structs", dict(s=structs([dict(x=X, y=Y, u=u, v=v, time=t) for u, v, t in zip(U, V, times)])))
    savemat("ndgrid.mat", dict(x=X.T, y=Y.T, u=U.transpose(0, 2, 1), v=V.transpose(0, 2, 1), z=1j, dx=0.1, dy=0.2))
    savemat("repeated.mat", dict(x=last(X + 0 * U), y=last(Y + 0 * U), u=last(U), v=last(V)))
    points = np.c_[X.ravel(), Y.ravel()]
    savemat("rows.mat", dict(X_star=points, U_star=last(np.stack([U, V], -1).reshape(3, 20, 2)), t=times[:, None]))
    tracks = [dict(x=PX[k, k:], y=PY[k, k:], u=PU[k, k:], v=PV[k, k:], t=STEP[k, k:] / 4) for k in range(4)]
    savemat("tracks.mat", dict(tracks=structs(tracks)))
    savemat("unknown.mat", dict(run=dict(a=xs, b=ys, first=U, second=V, when=1000 * times)))

    spoilt, types, none = np.where(GOOD, U, 99), np.where(GOOD, 1.0, 2), np.zeros((0, 0))
    export = dict(x=cells([X] * 3), y=cells([Y] * 3), units="[m] respectively [m/s]")
    export |= dict(u_original=cells(spoilt), v_original=cells(V), typevector_original=cells([1 + 0 * X] * 3))
    export |= dict(u_filtered=cells([none, *U[1:]]), v_filtered=cells([none, *V[1:]]))
    savemat("pivlab.mat", export | dict(typevector_filtered=cells([none, types, types]), u_smoothed=cells(0 * U)))
    results = np.empty((5, 4), object)
    for frame in range(4):
        column = [1000 * X + 50, 700 - 1000 * Y, 10 * U[frame % 3], -10 * V[frame % 3], types]
        results[:, frame] = np.fromiter(column, object)
    session = dict(calxy=1e-3, calu=0.1, calv=-0.1, offset_x_true=0.05, size_of_the_image=np.array([700.0, 2000]))
    Path("session.mat").unlink(missing_ok=True)
    session |= dict(resultslist=results, ismean=np.array([0.0, 0, 0, 1]))
    hdf5storage.savemat("session.mat", session, store_python_metadata=False)
    texts = dict(unitx="mm", unitvx="m/s", ysign="Y axis upward")
    square = [dict(x=1000 * xs[:4], y=1000 * ys, vx=(GOOD * u).T[:4], vy=(GOOD * v).T[:4]) for u, v in zip(U, V)]
    savemat("pivmat.mat", dict(v=structs([field | texts for field in square])))


def numpy():
    np.savez("lists.npz", x=xs, y=ys, t=times, u=U, v=V.astype(">f4"), notes=np.array([{}], object))
    np.savez_compressed("vectors.npz", x=xs, y=ys, velocity=np.asfortranarray(np.stack([U, V], 1)))
    np.savez("meshes.npz", x_grid=X.T, y_grid=Y.T, u=U, v=V, t=times)
    np.savez("bare.npz", u=U[:, ::-1], v=V[:, ::-1], dx=0.1, dy=0.2)
    np.savez("halves.npz", u=np.float16([[1.5, -2], [6e-8, np.nan]]), v=np.zeros((2, 2), "f2"))
    seen = np.where(STEP >= TRACK, 1, np.nan)
    np.savez("particles.npz", t=np.arange(5) / 4, x=seen * PX, y=PY, u=PU, v=PV)
    np.save("matrix.npy", np.c_[X.ravel(), Y.ravel(), U[0].ravel(), V[0].ravel()])
    columns = [TRACK, STEP / 4, PX, PY, PU, PV]
    np.save("records.npy", np.rec.fromarrays([column.ravel() for column in columns], names="id,t,x,y,u,v"))
    x, y = np.meshgrid(*[np.arange(6.0)] * 2)
    np.savez("square.npz", x=x[0], y=x[0], u=y * y, v=x)
    np.savez("transposed.npz", x=x[0], y=x[0], u=(y * y).T, v=x.T)


def hierarchies():
    hdf5("apart", {"grid/x": xs, "grid/y": ys, "velocity/x": U.T, "velocity/y": V.T, "time": times}, compression="lzf")
    z = np.arange(2)[:, None, None]
    volume = dict(x=xs, y=ys, z=z.ravel(), u=U[:, None] + 0 * z, v=V[:, None] + 0 * z, w=0 * U[:, None] + z)
    hdf5("volume", volume, compression="gzip", shuffle=True)
    with h5py.File("groups.h5", "w", libver="latest") as file:
        file["x"], file["y"] = X, Y
        for frame, name in enumerate(["step8", "step9", "step10"]):
            file[f"{name}/u"], file[f"{name}/v"], file[f"{name}/valid"] = U[frame], V[frame], GOOD
            file[name].attrs["time"] = times[frame]
    hdf5("gap", dict(x=xs, y=ys, u_0=U[0], v_0=V[0], u_1=U[1], v_1=V[1], u_3=U[2], v_3=V[2]))
    table = np.zeros(20, [("trajid", "i8"), ("velocity", "f8", 3), ("pos", "f8", 3), ("time", "f8")])
    table["trajid"], table["time"] = TRACK.ravel(), STEP.ravel()
    table["pos"][:, :2], table["velocity"][:, :2] = np.c_[PX.ravel(), PY.ravel()], np.c_[PU.ravel(), PV.ravel()]
    hdf5("flowtracks", dict(particles=table))
    columns = dict(x=PX, y=PY, u=PU, v=PV, frame=STEP, particle=TRACK)
    pandas.DataFrame({name: values.ravel() for name, values in columns.items()}).to_hdf("pandas.h5", key="f", mode="w")
    rows = np.stack([STEP, 1000 * PX, 1000 * PY, 0 * PX, 250 * PU, 250 * PV, *[0 * PX] * 8], -1)
    hdf5("proptv", {f"track_{4 + k // 3}_{k % 3}": rows[k, k:] for k in range(4)})
    pixels = [1000 * X.ravel(), 1000 * Y.ravel(), 10 * U[0].ravel(), 10 * V[0].ravel()]
    names = ["ixvecs_final", "iyvecs_final", "deltaxs_final", "deltays_final"]
    hdf5("fluidimage", {"piv0/deltaxs": xs} | {f"piv1/{name}": values for name, values in zip(names, pixels)})
    planes = dict(U0=U, V0=V, U1=0 * U, V1=0 * U, U2=0 * U, V2=0 * U, ENABLED=np.uint8(GOOD + 0 * U))
    hdf5("piv2hdf", planes | dict(x=xs, y=ys, reltime=times))
    with netCDF4.Dataset("uvmat.nc", "w", format="NETCDF3_CLASSIC") as file:
        for number, columns in (1, [xs] * 5), (2, [*pixels, 1 - GOOD.ravel()]):
            file.createDimension(f"nb_vec_{number}", len(columns[0]))
            for name, values in zip(["X", "Y", "U", "V", "FF"], columns):
                file.createVariable(f"Civ{number}_{name}", "f8", f"nb_vec_{number}")[:] = values


def conventions():
    fields = dict(u=U, v=V, chc=GOOD + 0 * U)
    pivpy = {name: (("y", "x", "t"), last(values)) for name, values in fields.items()}
    xarray.Dataset(pivpy, dict(x=xs, y=ys, t=times)).to_netcdf("pivpy.nc")
    square = {name: (("time", "x", "y"), fields[name].transpose(0, 2, 1)[:, :4]) for name in "uv"}
    dates = np.datetime64("2024-02-29T23:59:59.750") + (1000 * times).astype("m8[ms]")
    dated = xarray.Dataset(square, dict(x=xs[:4], y=ys, time=dates))
    dated.to_netcdf("dated.nc")
    for frame in range(3):
        dated.isel(time=[frame]).to_netcdf(f"day{frame}.nc", format="NETCDF3_CLASSIC", unlimited_dims="time")
    with netCDF4.Dataset("packed.nc", "w", format="NETCDF3_64BIT_OFFSET") as file:
        for name, values, unit in ("t", times / 60, "minutes since 2000-1-1"), ("y", ys, "m"), ("x", 1000 * xs, "mm"):
            file.createDimension(name, None if name == "t" else len(values))
            file.createVariable(name, "f8", name)[:] = values
            file[name].units = unit
        u, v = file.createVariable("u", "i1", ("t", "y", "x")), file.createVariable("v", "i2", ("t", "y", "x"))
        file.set_auto_maskandscale(False)
        u.setncatts(dict(_Unsigned="true", scale_factor=0.05, valid_range=np.int8([1, -6])))
        v.setncatts(dict(scale_factor=0.01, add_offset=-1.0, missing_value=np.int16([-5, -7]), valid_max=9.0))
        packed_u, packed_v = np.rint(20 * U).astype("u1"), np.rint(100 * V + 100).astype("i2")
        packed_u[:, 0, :2], packed_v[:, 1, :3] = [0, 251], [-7, -32767, 1001]
        u[:], v[:] = packed_u.view("i1"), packed_v


def davis():
    def buffer(frame, offset=0.0, candidates=1):
        speed, plain = lvpyio.Scale(0.5, offset, "m/s", "velocity"), lvpyio.Scale()
        planes = {"ENABLED": (plain, np.uint8(GOOD)), "TS:Uncertainty Vx": (speed, np.float32(0 * X + 1 - 2 * offset))}
        planes["TS:Uncertainty Vy"] = planes["TS:Uncertainty Vx"]
        choices = np.int32(np.arange(20).reshape(4, 5) % 5 * (candidates > 1))
        planes["ACTIVE_CHOICE"] = plain, choices
        for candidate in range(candidates):
            for name, values in zip("UVW"[: 2 + (candidates > 1)], [U[frame], -V[frame], 0 * X]):
                stored = np.where(np.minimum(choices, 3) == candidate, 2 * (values - offset), 77)
                planes[f"{name}{candidate}"] = speed, np.float32(stored)
        components = Components({name: lvpyio.Component(scale, [plane]) for name, (scale, plane) in planes.items()})
        scales = lvpyio.Scales(lvpyio.Scale(6.25, 950, "mm"), lvpyio.Scale(-25, 700, "mm"), plain, speed)
        return Buffer([VectorFrame(components, scales, {}, lvpyio.Grid(16, 8, 1), candidates)], {})

    lvpyio.write_buffer(buffer(0, offset=1.0), "offset.vc7")
    lvpyio.write_buffer(buffer(0, candidates=4), "choices.vc7")
    lvpyio.write_set([buffer(frame) for frame in range(3)], "run.set")
    # Older versions put unnamed scalars after the vectors. lvpyio reads those, but does not write them.
    header = struct.pack("<4h4i3h", 0, 0, 2, 0, 5, 4, 1, 1, 1, 1, 0).ljust(256, b"\0")
    scales = {1: b"0.1 0.95\0m\0", 2: b"-0.2 0.7\0m\0", 4: b"1 0\0m/s\0", 0: b""}
    attributes = b"".join(struct.pack("<2i", kind, len(text)) + text for kind, text in scales.items())
    Path("average.vc7").write_bytes(header + np.float32([U[0], -V[0], X]).tobytes() + attributes)
    assert np.allclose(lvpyio.read_buffer("average.vc7").as_masked_array()["v"], V[0], atol=1e-6)


class Source(VTKPythonAlgorithmBase):
    """The flow on a mesh of VTK's, at each time."""

    def __init__(self, mesh):
        super().__init__(nInputPorts=0, outputType=mesh.GetClassName())
        self.mesh = mesh

    def RequestInformation(self, request, inputs, outputs):
        keys, information = vtk.vtkStreamingDemandDrivenPipeline, outputs.GetInformationObject(0)
        information.Set(keys.TIME_STEPS(), times, 3)
        information.Set(keys.TIME_RANGE(), times[::2], 2)
        information.Set(keys.WHOLE_EXTENT(), [0, 4, 0, 3, 0, 0], 6)
        return 1

    def RequestData(self, request, inputs, outputs):
        time = outputs.GetInformationObject(0).Get(vtk.vtkStreamingDemandDrivenPipeline.UPDATE_TIME_STEP())
        vtk.vtkDataSet.GetData(outputs).ShallowCopy(filled(self.mesh, 4 * time))
        return 1


def filled(mesh, frame):
    x, y, z = np.transpose([mesh.GetPoint(point) for point in range(mesh.GetNumberOfPoints())])
    velocity = numpy_to_vtk(np.c_[*flow(x, y, frame), z], deep=True)
    velocity.SetName("velocity")
    copy = mesh.NewInstance()
    copy.DeepCopy(mesh)
    copy.GetPointData().AddArray(velocity)
    return copy


def vtk_files():
    image = vtk.vtkImageData(dimensions=(5, 4, 1), origin=(1, 0, 0), spacing=(0.1, 0.2, 1))
    surface = (image >> vtk.vtkGeometryFilter()).update().output
    mesh = (image >> vtk.vtkAppendFilter()).update().output
    for name, shape in dict(image=image, surface=surface, mesh=mesh).items():
        source = Source(shape)
        writer = vtk.vtkHDFWriter(file_name=f"{name}.vtkhdf", write_all_time_steps=True, chunk_size=20)
        writer.SetInputConnection(source.GetOutputPort())
        writer.Write()
    blocks = vtk.vtkMultiBlockDataSet()
    blocks.SetBlock(0, filled(mesh, 0))
    vtk.vtkHDFWriter(file_name="blocks.vtkhdf", input_data=blocks, chunk_size=20).Write()
    for name, kind in dict(text=1, binary=2).items():
        vtk.vtkPLYWriter(file_name=f"{name}.ply", input_data=surface, file_type=kind).Write()


os.chdir(Path(__file__).parent)
for group in matlab, numpy, hierarchies, conventions, davis, vtk_files:
    group()
