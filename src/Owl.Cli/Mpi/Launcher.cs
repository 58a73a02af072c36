namespace Owl.Cli.Mpi;

/// <summary>The program that started this process as one of several ranks, as its environment tells.</summary>
internal sealed record Launcher(string Family, int Ranks)
{
    public static Launcher? Current => Read("OMPI_COMM_WORLD_SIZE", "Open MPI") ?? Read("PMI_SIZE", "MPICH") ?? Read("SLURM_STEP_NUM_TASKS", "Slurm");

    private static Launcher? Read(string variable, string family) =>
        int.TryParse(Environment.GetEnvironmentVariable(variable), CultureInfo.InvariantCulture, out int ranks) ? new(family, ranks) : null;
}
