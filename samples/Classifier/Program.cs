// Trains an ML.NET classifier on 8 selected Wisconsin features, saves it, loads it and predicts.
using Microsoft.ML;
using Microsoft.ML.Data;
using Owl.ML;

string path = Path.Combine(AppContext.BaseDirectory, "wdbc.csv");
var context = new MLContext(seed: 1);
IDataView data = context.Data.LoadFromTextFile(
    path, [new("Measurements", DataKind.Single, 0, 29), new TextLoader.Column("Diagnosis", DataKind.String, 30)], separatorChar: ',', hasHeader: true);
DataOperationsCatalog.TrainTestData split = context.Data.TrainTestSplit(data, testFraction: 0.3);

ITransformer model = context.Transforms.Conversion.MapValueToKey("Label", "Diagnosis")
    .Append(new OwlFeatureSelector(context, "Chosen", count: 8, inputColumnName: "Measurements", labelColumnName: "Label"))
    .Append(context.Transforms.NormalizeMeanVariance("Features", "Chosen", fixZero: false))
    .Append(context.MulticlassClassification.Trainers.LbfgsMaximumEntropy())
    .Fit(split.TrainSet);

using var saved = new MemoryStream();
context.Model.Save(model, data.Schema, saved);
IDataView predictions = context.Model.Load(saved, out _).Transform(split.TestSet);

Console.WriteLine($"The loaded model uses {predictions.GetColumn<float[]>("Chosen").First().Length} of 30 features.");
Console.WriteLine($"Accuracy on held-out rows: {context.MulticlassClassification.Evaluate(predictions).MicroAccuracy:F3}");
