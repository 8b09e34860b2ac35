"""Datasets whose `to_netcdf` works as it stands, though they hold complex numbers."""

from typing import Any

import numpy as np
import xarray as xr


class Dataset(xr.Dataset):
    """An xarray.Dataset for which `auto_complex=True` is the default."""

    __slots__ = ()

    def to_netcdf(self, *arguments: Any, **options: Any) -> Any:
        if options.get("engine") in (None, "netcdf4"):
            options.setdefault("auto_complex", True)
        return super().to_netcdf(*arguments, **options)


def dataset_of(variables: dict[str, Any], attrs: dict[str, Any]) -> xr.Dataset:
    """`variables` hold the dimensions, values and attributes of each."""
    is_complex = any(np.iscomplexobj(values) for _, values, _ in variables.values())
    return (Dataset if is_complex else xr.Dataset)(variables, attrs=attrs)
