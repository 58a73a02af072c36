using PureHDF;
using PureHDF.Selections;
using PureHDF.VOL.Native;

namespace Owl.IO.Hdf5;

/// <summary>The bytes of a dataset of so many values, read in slabs along its first dimension.</summary>
internal sealed class DatasetStream(string source, NativeDataset dataset, long count) : ForwardStream
{
    private const long UsualSlabBytes = 4 << 20;

    // A slab takes whole chunks, so that each is expanded once, unless that needs more than this.
    private const long LargestSlabBytes = 1 << 29;

    private readonly ulong[] _lengths = dataset.Space.Dimensions;
    private byte[] _slab = [];
    private Memory<byte> _unread;
    private long _nextRow;

    private long Rows => count == 0 ? 0 : _lengths.Length == 0 ? 1 : (long)_lengths[0];

    public override int Read(Span<byte> buffer)
    {
        if (_unread.IsEmpty && _nextRow < Rows)
        {
            _unread = LibraryFaults.Explain(source, dataset.Name, ReadSlab);
        }

        int length = Math.Min(buffer.Length, _unread.Length);
        _unread.Span[..length].CopyTo(buffer);
        _unread = _unread[length..];
        return length;
    }

    private Memory<byte> ReadSlab()
    {
        long rowBytes = count / Rows * dataset.Type.Size;
        long chunkRows = dataset.Layout.Class == H5DataLayoutClass.Chunked ? (long)dataset.Layout.Chunks[0] : 1;
        long step = Math.Clamp(chunkRows, 1, Math.Max(1, LargestSlabBytes / rowBytes));
        long rows = Math.Min(step * Math.Max(1, UsualSlabBytes / (step * rowBytes)), Rows - _nextRow);
        _slab = _slab.Length > 0 ? _slab : Limits.AllocateVariable(source, (Int128)rows * rowBytes);
        Memory<byte> bytes = _slab.AsMemory(0, (int)(rows * rowBytes));
        Selection? slab = _lengths.Length == 0 ? null
            : new HyperslabSelection(_lengths.Length, [(ulong)_nextRow, .. new ulong[_lengths.Length - 1]], [(ulong)rows, .. _lengths[1..]]);
        dataset.Read(new H5DatasetAccess(ChunkCache: new SlabCache()), bytes.Span, slab);
        _nextRow += rows;
        return bytes;
    }

    /// <summary>Every chunk of one slab. The library's own cache holds 1 MB, and would expand the chunks of a wide matrix again for each row.</summary>
    private sealed class SlabCache : IReadingChunkCache
    {
        private readonly Dictionary<ulong, byte[]> _chunks = [];

        // It is copied, since a chunk that is only checksummed lies in memory that the library lends to the next.
        public Memory<byte> GetChunk(ulong chunkIndex, Func<Memory<byte>> chunkReader) =>
            _chunks.TryGetValue(chunkIndex, out byte[]? chunk) ? chunk : _chunks[chunkIndex] = chunkReader().ToArray();
    }
}
