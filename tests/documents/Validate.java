import java.io.FileInputStream;
import org.mustangproject.validator.ZUGFeRDValidator;
import org.verapdf.gf.foundry.VeraGreenfieldFoundryProvider;
import org.verapdf.pdfa.Foundries;
import org.verapdf.pdfa.flavours.PDFAFlavour;

/** Prints a line for each argument: `pdfa:FILE` is judged by veraPDF, `zugferd:FILE` by all of Mustang's checks. */
public class Validate {
    public static void main(String[] arguments) throws Exception {
        VeraGreenfieldFoundryProvider.initialise();
        for (String argument : arguments) {
            String[] parts = argument.split(":", 2);
            String faults = parts[0].equals("pdfa") ? pdfA(parts[1]) : zugferd(parts[1]);
            System.out.println("verdict\t" + argument + "\t" + faults.replaceAll("\\s+", " "));
        }
    }

    static String pdfA(String path) throws Exception {
        var foundry = Foundries.defaultInstance();
        try (var file = new FileInputStream(path); var parser = foundry.createParser(file, PDFAFlavour.PDFA_3_B)) {
            var result = foundry.createValidator(PDFAFlavour.PDFA_3_B, false).validate(parser);
            return result.isCompliant() ? "" : result.getFailedChecks().keySet().toString();
        }
    }

    static String zugferd(String path) {
        var validator = new ZUGFeRDValidator();
        String report = validator.validate(path);
        return validator.wasCompletelyValid() && !report.contains("<error") && !report.contains("<warning") ? "" : report;
    }
}
