namespace Owl.IO;

/// <summary>Standard input or another pipe, as a file that can be opened again. What is read is kept only while it may be needed.</summary>
internal sealed class Pipe(string source, Stream input, CancellationToken interrupt) : IDisposable
{
    private const int LargestInMemory = 4 << 20;

    private readonly byte[] _block = new byte[1 << 16];
    private Stream _copy = new MemoryStream();
    private long _kept;
    private long _taken;
    private int _readers;
    private bool _hasEnded;

    /// <summary>Set once no further reader will be opened. What the last one reads from then on is not kept.</summary>
    public bool IsOnLastPass { get; set; }

    /// <summary>Runs a call that may take long, or wait for another process for ever, and gives it up when interrupted.</summary>
    public static TResult Await<TResult>(Func<TResult> call, CancellationToken interrupt) =>
        interrupt.CanBeCanceled ? Task.Run(call, interrupt).WaitAsync(interrupt).GetAwaiter().GetResult() : call();

    /// <summary>A stream from the start. Seeking in it, or asking its length, copies the whole pipe.</summary>
    public Stream Open()
    {
        CheckIsWhole();
        _readers++;
        return new Reader(this);
    }

    public void Dispose()
    {
        _copy.Dispose();
        input.Dispose();
    }

    private int Read(long position, Span<byte> buffer)
    {
        if (position == _taken && IsOnLastPass && _readers == 1)
        {
            int count = Take(buffer.Length);
            _block.AsSpan(0, count).CopyTo(buffer);
            return count;
        }

        if (position >= _kept)
        {
            KeepMore();
        }

        _copy.Position = position;
        return _copy.Read(buffer);
    }

    private long KeepAll()
    {
        do
        {
            KeepMore();
        }
        while (!_hasEnded);
        return _kept;
    }

    private void KeepMore()
    {
        CheckIsWhole();
        int count = Take(_block.Length);
        if (_copy is MemoryStream && _kept + count > LargestInMemory)
        {
            _copy.Position = 0;
            _copy = Spool.ToFile(_copy);
        }

        _copy.Position = _kept;
        _copy.Write(_block, 0, count);
        _kept += count;
    }

    private int Take(int most)
    {
        int count = _hasEnded || most == 0 ? 0 : Await(() => input.Read(_block, 0, Math.Min(most, _block.Length)), interrupt);
        _hasEnded |= count == 0 && most > 0;
        _taken += count;
        return count;
    }

    private void CheckIsWhole()
    {
        if (_kept < _taken)
        {
            throw Faults.In(source, "it is a pipe that was already read, and is needed again. Give it as a file");
        }
    }

    private sealed class Reader(Pipe pipe) : ForwardStream
    {
        private long _position;
        private bool _isClosed;

        public override bool CanSeek => true;

        public override long Length => pipe.KeepAll();

        public override long Position { get => _position; set => Seek(value, SeekOrigin.Begin); }

        public override int Read(Span<byte> buffer)
        {
            int count = pipe.Read(_position, buffer);
            _position += count;
            return count;
        }

        public override long Seek(long offset, SeekOrigin origin)
        {
            long length = Length;
            long position = offset + origin switch { SeekOrigin.Begin => 0, SeekOrigin.Current => _position, _ => length };
            return _position = position >= 0 ? position : throw new IOException("It points before its own start.");
        }

        protected override void Dispose(bool disposing)
        {
            pipe._readers -= _isClosed ? 0 : 1;
            _isClosed = true;
            base.Dispose(disposing);
        }
    }
}
