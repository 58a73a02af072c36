namespace Owl.IO.Hdf5;

/// <summary>Names the cause of those of PureHDF's failures whose own words would not help. They differ only in their messages.</summary>
internal static class LibraryFaults
{
    /// <summary>Runs a read of the object of this name.</summary>
    public static TResult Explain<TResult>(string source, string name, Func<TResult> read) => Faults.Reword(read, failure => Of(source, name, failure));

    // Null if there is nothing to add.
    private static InvalidDataException? Of(string source, string name, Exception failure)
    {
        if (failure.Message.StartsWith("Could not find filter '", StringComparison.Ordinal))
        {
            string filter = failure.Message.Split('\'')[1].TrimEnd('\0');
            return Faults.In(source, $"{Faults.Quote(name)} is compressed with {Faults.Quote(filter)}, which is not read. Save it with gzip, or uncompressed");
        }

        if (failure.Message.StartsWith("The version ", StringComparison.Ordinal))
        {
            return Faults.In(source, "it is damaged, or uses a form of HDF5 that is too new to be read. In h5py, save it without libver='latest'");
        }

        // The library believes the sizes in a file's own bookkeeping.
        return failure is OutOfMemoryException and not InsufficientMemoryException ? Faults.In(source, "it is damaged, or a part of it is too large for memory") : null;
    }
}
