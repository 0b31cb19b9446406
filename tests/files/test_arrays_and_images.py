"""NumPy files, PNG and TIFF."""

import struct
import sys

import imagecodecs
import numpy as np
import pytest
import tifffile
import xarray as xr
from numpy.testing import assert_array_equal

from omadre._files import ReadOptions, open_source, read, write


def pixels(shape, dtype):
    return np.random.default_rng(0).integers(1, np.iinfo(dtype).max, shape).astype(dtype)


def copy(path, output, change=lambda data: data):
    source = open_source(path, ReadOptions())
    write(change(source.data.astype(float)), output, source=source)
    return source.data


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [(), (2,), (3,), (4,)])
def test_png_keeps_depth_colours_and_alpha(tmp_path, dtype, channels):
    original = pixels((5, 6, *channels), dtype)
    (tmp_path / "in.png").write_bytes(imagecodecs.png_encode(original))
    data = copy(tmp_path / "in.png", tmp_path / "out.png")
    assert data.shape == ((5, 6, 3) if channels > (2,) else (5, 6))
    assert_array_equal(imagecodecs.imread(tmp_path / "out.png"), original, strict=True)
    copy(tmp_path / "in.png", tmp_path / "out.tif")
    assert_array_equal(tifffile.imread(tmp_path / "out.tif"), original, strict=True)


def test_transparent_pixels_are_unobserved_and_estimates_are_clipped(tmp_path):
    image = np.array([[[10, 255], [20, 0], [200, 0]], [[200, 128]] * 3], np.uint8)
    (tmp_path / "in.png").write_bytes(imagecodecs.png_encode(image))

    def estimate(data):
        data[0, 1] = -3
        return data * 1.56

    assert_array_equal(
        copy(tmp_path / "in.png", tmp_path / "out.png", estimate)[0], [10, np.nan, np.nan]
    )
    result = imagecodecs.imread(tmp_path / "out.png")
    assert result[0].tolist() == [[16, 255], [0, 255], [0, 0]]
    assert result[1, 0].tolist() == [255, 128]


@pytest.mark.parametrize(
    ("shape", "options", "dims"),
    [
        ((5, 6), {"compression": "lzw"}, ("y", "x")),
        ((5, 6, 3), {"photometric": "rgb"}, ("y", "x", "channel")),
        ((3, 5, 6), {"photometric": "minisblack"}, ("page", "y", "x")),
        ((2, 5, 6), {"imagej": True, "metadata": {"axes": "TYX"}}, ("time", "y", "x")),
        ((2, 5, 6), {"imagej": True, "metadata": {"axes": "CYX"}}, ("channel", "y", "x")),
        ((3, 5, 6), {"photometric": "rgb", "planarconfig": "separate"}, ("channel", "y", "x")),
    ],
)
def test_tiff_keeps_its_layout(tmp_path, shape, options, dims):
    original = pixels(shape, np.uint16)
    tifffile.imwrite(tmp_path / "in.tif", original, **options)
    assert copy(tmp_path / "in.tif", tmp_path / "out.tif").dims == dims
    assert read(tmp_path / "out.tif").dims == dims
    assert_array_equal(tifffile.imread(tmp_path / "out.tif"), original, strict=True)


def test_geotiff_keeps_its_place_and_its_gaps(tmp_path):
    tags = [(33550, "d", 3, (30.0, 30.0, 0.0), True), (42113, "s", 0, "-9999", True)]
    original = np.array([[1, -9999], [3, 4]], np.int16)
    tifffile.imwrite(tmp_path / "in.tif", original, extratags=tags)
    assert_array_equal(copy(tmp_path / "in.tif", tmp_path / "out.tif"), [[1, np.nan], [3, 4]])
    with tifffile.TiffFile(tmp_path / "out.tif") as file:
        assert_array_equal(file.asarray(), original, strict=True)
        assert file.pages[0].tags[33550].value == (30, 30, 0)


def test_real_numbers_in_a_png_are_stretched_with_a_note(tmp_path):
    with pytest.warns(UserWarning, match="280 to 284"):
        write(xr.DataArray([[280.0, 281], [284, 284]]), tmp_path / "out.png")
    assert read(tmp_path / "out.png").values.tolist() == [[0, 16384], [65535, 65535]]


def test_npz_names_its_arrays(tmp_path):
    np.savez(tmp_path / "in.npz", a=[1, 2], b=np.array([3, 4], ">f4"), step=0.5)
    with pytest.raises(ValueError, match=r"--var: a, b$"):
        read(tmp_path / "in.npz")
    write(read(tmp_path / "in.npz", var="b").rename("file"), tmp_path / "out.npz")
    assert_array_equal(np.load(tmp_path / "out.npz")["file"], [3, 4])


@pytest.mark.parametrize(("name", "save"), [("in.npy", np.save), ("in.npz", np.savez)])
def test_pickles_are_refused(tmp_path, name, save):
    save(tmp_path / name, np.array([{}, {}]))
    with pytest.raises(ValueError, match="pickled"):
        read(tmp_path / name)


@pytest.mark.parametrize("suffix", ["nc", "nc3", "npy", "npz", "png", "tif"])
@pytest.mark.parametrize("share", [0.002, 0.7])
def test_a_file_cut_short_is_refused_by_name(tmp_path, suffix, share):
    path = tmp_path / f"in.{suffix}"
    write(xr.DataArray(pixels((100, 100), np.uint8)), path)
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(ValueError, match=path.name):
        read(path)


def test_a_png_that_declares_more_than_it_holds_is_refused(tmp_path):
    content = imagecodecs.png_encode(pixels((2, 2), np.uint8))
    (tmp_path / "in.png").write_bytes(
        content[:16] + struct.pack(">II", 10**5, 10**5) + content[24:]
    )
    with pytest.raises(ValueError, match="100000 x 100000"):
        read(tmp_path / "in.png")


def test_content_outranks_the_name(tmp_path):
    write(xr.DataArray([1.0, 2.0]), tmp_path / "in.nc")
    assert_array_equal(read((tmp_path / "in.nc").rename(tmp_path / "in.dat")), [1, 2])
    (tmp_path / "in.nc").write_text("<html>Please log in</html>")
    with pytest.raises(ValueError, match="not a netCDF file"):
        read(tmp_path / "in.nc")


@pytest.mark.parametrize(
    ("module", "name"), [("zarr", "a.zarr"), ("tifffile", "a.tif"), ("imagecodecs", "a.png")]
)
def test_a_missing_library_is_named(tmp_path, monkeypatch, module, name):
    data = xr.DataArray(pixels((2, 2), np.uint8))
    write(data, tmp_path / name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"pip install {module}"):
        read(tmp_path / name)
    with pytest.raises(ImportError, match=f"pip install {module}"):
        write(data, tmp_path / name, overwrite=True)
