using System.Runtime.InteropServices;
using Owl.Solver.Prediction;

namespace Owl.Cli.Commands;

/// <summary>What a process needs in order to classify its own rows, and its form between MPI ranks.</summary>
/// <param name="Classes">The names of the indicators.</param>
/// <param name="Folds">The classifier of each finished fold.</param>
internal sealed record HeldOutClassifiers<T>(string[] Classes, FoldClassifier<T>[] Folds)
    where T : unmanaged, INumberBase<T>
{
    public static HeldOutClassifiers<T> Read(Stream stream)
    {
        using var reader = new BinaryReader(stream, System.Text.Encoding.UTF8, leaveOpen: true);
        TItem[] Values<TItem>()
            where TItem : unmanaged
        {
            var values = new TItem[reader.ReadInt32()];
            stream.ReadExactly(MemoryMarshal.AsBytes(values.AsSpan()));
            return values;
        }

        FoldClassifier<T> Fold()
        {
            (int[] columns, int[] classes) = (Values<int>(), Values<int>());
            return new(columns, new Classifier<T>(classes, new Matrix<T>(Values<T>(), columns.Length, classes.Length), Values<double>()));
        }

        string[] names = [.. Enumerable.Range(0, reader.ReadInt32()).Select(_ => reader.ReadString())];
        return new(names, [.. Enumerable.Range(0, reader.ReadInt32()).Select(_ => Fold())]);
    }

    public void Write(Stream stream)
    {
        using var writer = new BinaryWriter(stream, System.Text.Encoding.UTF8, leaveOpen: true);
        void Values<TItem>(ReadOnlySpan<TItem> values)
            where TItem : unmanaged
        {
            writer.Write(values.Length);
            writer.Write(MemoryMarshal.AsBytes(values));
        }

        writer.Write(Classes.Length);
        Array.ForEach(Classes, writer.Write);
        writer.Write(Folds.Length);
        foreach ((int[] columns, Classifier<T> classifier) in Folds)
        {
            Values<int>(columns);
            Values<int>(classifier.Classes);
            Values<T>(classifier.Coefficients.Values.Span);
            Values<double>(classifier.Intercepts);
        }
    }
}
