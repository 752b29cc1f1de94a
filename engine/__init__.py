"""Internal: intake, models and jobs. The public interface is listed in docs/interface.md."""
