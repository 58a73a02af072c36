using Owl.IO.Arrays;
using Owl.IO.Matlab;
using Owl.IO.SparseFiles;
using Owl.IO.Text;
using Owl.Solver;

namespace Owl.IO;

/// <summary>Reads and writes whole matrices. docs/formats.md lists the formats.</summary>
public static class MatrixFile
{
    /// <summary>Reads the numeric columns of a file.</summary>
    /// <typeparam name="T"><see cref="float"/>, <see cref="double"/>, <see cref="Complex32"/> or <see cref="Complex"/>.</typeparam>
    /// <exception cref="InvalidDataException">The file is damaged or ambiguous. The message says where.</exception>
    public static Matrix<T> Read<T>(string path)
        where T : unmanaged, INumberBase<T>
    {
        Scalar.EnsureSupported<T>();
        using var inputs = new Inputs(new ReadOptions());
        using Table table = inputs.Open(path);
        return !Scalar.IsSingle<T>() ? table.ReadAll<T>(table.NumberColumns)
            : Scalar.IsComplex<T>() ? Widening.Convert<Complex, T>(table.ReadAll<Complex>(table.NumberColumns))
            : Widening.Convert<double, T>(table.ReadAll<double>(table.NumberColumns));
    }

    /// <summary>Reads the numeric columns of a file of any format, without their zeros, in the layout that the file gives most cheaply.</summary>
    /// <typeparam name="T"><see cref="float"/>, <see cref="double"/>, <see cref="Complex32"/> or <see cref="Complex"/>.</typeparam>
    /// <exception cref="InvalidDataException">The file is damaged or ambiguous. The message says where.</exception>
    public static SparseMatrix<T> ReadSparse<T>(string path)
        where T : unmanaged, INumberBase<T>
    {
        Scalar.EnsureSupported<T>();
        using var inputs = new Inputs(new ReadOptions());
        using Table table = inputs.Open(path);
        if (table.IsComplex && !Scalar.IsComplex<T>())
        {
            throw table.Fault("it holds complex numbers, where real ones are needed");
        }

        SparseBlock block = table.Sparse ?? (table.IsComplex ? Assembling.FromTable<Complex>(table) : Assembling.FromTable<double>(table));
        return block.As<T>().AsMatrix();
    }

    /// <summary>Writes a matrix in the format that the extension names. An earlier file stays whole if this fails.</summary>
    /// <param name="path">In a .mat file the matrix is the variable Z, and other variables are kept.</param>
    /// <param name="matrix">What to write.</param>
    /// <param name="force">Whether to replace a file that this method did not write, or that has changed since.</param>
    /// <exception cref="IOException">The file may not be replaced, or could not be written.</exception>
    public static void Write<T>(string path, Matrix<T> matrix, bool force = false)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(matrix);
        Scalar.EnsureSupported<T>();
        Write(Output(path, "matrix from MatrixFile.Write", force), matrix);
    }

    internal static OutputFile Output(string path, string kind, bool force)
    {
        CheckExtension(path);
        return new(path, new OutputKind(kind), force);
    }

    internal static void Write<T>(OutputFile file, Matrix<T> matrix, bool isFinished = true)
        where T : unmanaged, INumberBase<T> => file.Write(isFinished: isFinished, write: stream =>
        {
            string extension = CheckExtension(file.Path);
            if (extension == ".NPY")
            {
                NpyFormat.Write(stream, matrix);
            }
            else if (extension == ".MAT")
            {
                MatWriter.Write(stream, matrix, file.Path);
            }
            else
            {
                using var writer = new StreamWriter(stream, leaveOpen: true);
                new CsvWriter(writer, extension == ".TSV" ? '\t' : ',').WriteRows<T>(matrix);
            }
        });

    internal static string CheckExtension(string path) => Path.GetExtension(path).ToUpperInvariant() is (".NPY" or ".MAT" or ".CSV" or ".TSV") and var extension
        ? extension
        : throw new ArgumentException($"{path}: the name of an output matrix must end in .npy, .mat, .csv or .tsv.");
}
