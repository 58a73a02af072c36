using System.Numerics;
using Owl.Lapack.Managed;
using Owl.Lapack.Native;
using Owl.Spans;

namespace Owl.Lapack;

/// <summary>Chooses the kernels for each call. For <see cref="Backend.Auto"/> the rule is in docs/backends.md.</summary>
internal sealed class Router<T>
    where T : unmanaged, INumberBase<T>
{
    // Below this order no call repays a native library's set-up, so a small job does not even load one.
    private const int NativeOrder = 96;

    private readonly IKernels<T> _small;
    private readonly IKernels<T> _largeProducts;
    private readonly IKernels<T> _largeSpectral;

    public Router(Backend backend, Workspace workspace, int largestOrder)
    {
        _small = _largeProducts = _largeSpectral = backend.Library is { } pinned
            ? new NativeKernels<T>(pinned, workspace)
            : new ManagedKernels<T>(workspace, Product<T>.NativeVectorBits);
        if (backend != Backend.Auto || largestOrder < NativeOrder)
        {
            return;
        }

        if (Backend.AutoLibrary is { } library)
        {
            _largeSpectral = new NativeKernels<T>(library, workspace);
            _largeProducts = Platform.Current.PrefersNativeProducts ? _largeSpectral : _small;
        }
    }

    public IKernels<T> ForProduct(int rows, int columns, int depth) => Math.Min(rows, Math.Min(columns, depth)) >= NativeOrder ? _largeProducts : _small;

    public IKernels<T> ForSpectrum(int order) => order >= NativeOrder ? _largeSpectral : _small;
}
