// Generated from mbsa's profiles. mbsa finds this library by itself; copy it only for other tools.
library package Mbsa {
    doc /* Failure data, mission data, limits and verdicts for mbsa.
         * Values in metadata must be model-level evaluable, which a quantity such as 60 [s] is not.
         * So numbers are plain and units are enumerations, and elements are named with `meta`.
         */
    private import ScalarValues::*;
    public import VerificationCases::VerdictKind;
    public import PRA::CommonCause;
    public import PRA::CommonCauseModel;
    public import PRA::Redundancy;
    public import PRA::RedundancyKind;
    public import Reliability::WeibullLife;
    public import Certification::*;

    enum def RateUnit { perHour; perMillionHours; fit; }
    enum def TimeUnit { seconds; minutes; hours; }
    enum def Condition { none; ok; error; }
    enum def Metric { probability; numberOfFailures; downtime; mttf; }
    enum def Window { before; during; }

    metadata def FailureData {
        doc /* On a part definition; or on a part, where it replaces all of the definition's values. */
        :> annotatedElement : SysML::PartDefinition;
        :> annotatedElement : SysML::PartUsage;
        attribute failureRate : Real;
        attribute rateUnit : RateUnit default RateUnit::perHour;
        attribute recoveryRate : Real default 0.0; // per hour
        attribute frequency : Real default 0.0; // Hz
        attribute transient : Boolean default false;
    }

    metadata def RedundantInput {
        doc /* On the port at which redundant sources arrive. */
        :> annotatedElement : SysML::PortUsage;
        attribute required : Positive default 1;
    }

    metadata def Mission {
        doc /* On the action that the system performs. The system is the action's owner, unless it is named. */
        attribute timeUnit : TimeUnit default TimeUnit::seconds;
        ref system : KerML::Element[0..1];
    }

    metadata def Phase {
        doc /* On a step of the mission. A time of 0 is one time unit. */
        :> annotatedElement : SysML::ActionUsage;
        attribute load : Real default 1.0;
        attribute time : Real default 0.0;
        ref configuration : SysML::PartDefinition[0..1];
    }

    metadata def Branch {
        doc /* On each succession out of a decision but one. */
        attribute probability : Real default 1.0;
        attribute condition : Condition default Condition::none;
        ref causativeElement : SysML::PartUsage[0..1];
    }

    metadata def Limit {
        doc /* On a requirement. `satisfy` names its parts, and a refinement its phases. */
        attribute metric : Metric;
        attribute value : Real;
        attribute scope : Window default Window::before;
        attribute stepRange : String[0..1];
    }

    metadata def Guard {
        doc /* On a transition, or on a succession out of a decision: a condition such as "lost(a) and lost(b)". */
        :> annotatedElement : SysML::TransitionUsage;
        :> annotatedElement : SysML::SuccessionAsUsage;
        attribute condition : String;
    }

    metadata def Verdict {
        doc /* The last result for a requirement. Run `mbsa check` to renew it; do not edit it. */
        attribute verdict : VerdictKind;
        attribute value : Real[0..1];
        attribute limit : Real[0..1];
        attribute method : String[0..1];
        attribute reason : String[0..1];
        attribute fingerprint : String[0..1];
        attribute bounds : String[0..1];
        attribute element : String[0..1]; // for a requirement that `about` cannot name
    }

    package Certification {
        doc /* Failure conditions with their budgets per flight hour, and the failure data that span many flights. */
        enum def Severity { unclassed; catastrophic; hazardous; major; minor; noEffect; }
        enum def Category { unspecified; part25; part29; part23ClassI; part23ClassII; part23ClassIII; part23ClassIV; vtolEnhanced; vtolBasic1; vtolBasic2; vtolBasic3; }
        enum def Level { unassigned; A; B; C; D; E; }

        metadata def Aircraft {
            doc /* On the system block: what the budgets and the averages over flights need to know. */
            attribute category : Category[0..1]; // Gives each severity its budget. vtolBasic1 has up to 1 passenger, vtolBasic2 up to 6, vtolBasic3 up to 9.
            attribute lifeFlights : Integer[0..1]; // The life of the aircraft in flights. Give this or lifeHours.
            attribute lifeHours : Real[0..1]; // The life of the aircraft in flight hours.
            attribute flightHours : Real[0..1]; // The length of the average flight. Only for a model that has no mission activity.
        }

        metadata def FailureCondition {
            doc /* On a requirement: an effect on the aircraft, its severity, and the failures that bring it about. */
            attribute severity : Severity[0..1]; // A catastrophic condition must also have no single point of failure.
            attribute logic : String[*] ordered nonunique; // Alternatives, each like `lost(rotor)` or, for some phases only, `takeoff, landing: count(lost(rotor)) >= 2`. Empty means that a part which satisfies the requirement is lost.
            attribute budget : Real[0..1]; // The highest average probability per flight hour. 0 takes that of the aircraft's category.
            attribute latencyLimit : Real[0..1]; // If above 0: the most that the latent failures paired with one evident failure may sum to, as rate times interval. The usual figure is 0.001.
            attribute residualRiskLimit : Real[0..1]; // If above 0: the highest probability per flight hour of the evident failures paired with one latent failure. The usual figure is 1e-5.
            attribute level : Level[0..1]; // The assurance level that the condition asks for, if not that of the aircraft's category.
        }

        metadata def NoSingleFailure {
            doc /* On a requirement: no one failure may bring about these conditions, however unlikely it is. */
            ref conditions : KerML::Element[*] ordered nonunique; // Requirements with a failure condition or another limit.
            attribute logic : String[*] ordered nonunique; // Lines as in a failure condition. With neither tag: the loss of a part that satisfies the requirement, or else every catastrophic condition.
        }

        metadata def Term {
            doc /* A named piece of logic, such as "lift lost", for failure conditions, guards and other terms. Its name is the element's. */
            attribute logic : String[0..1]; // Like `count(lost(rotor)) >= 2 or failed(bus)`.
        }

        metadata def Latent {
            doc /* A part whose failure goes unnoticed, and stays from flight to flight until it is inspected. */
            attribute flights : Integer[0..1]; // The inspection interval in flights. With neither interval, it is never inspected.
            attribute hours : Real[0..1]; // The inspection interval in flight hours, rounded down to whole flights.
            attribute testCoverage : Real default 1.0; // The share of its failures that an inspection finds. The rest stay for the life of the aircraft.
        }

        metadata def Replacement {
            doc /* A part that is replaced by a new one at a fixed age. */
            attribute flights : Integer[0..1]; // The age in flights. Give this or hours.
            attribute hours : Real[0..1]; // The age in flight hours, rounded down to whole flights.
        }

        metadata def Coverage {
            doc /* A part that fails in one of two exclusive modes: `covered` if the failure is detected and isolated, else `uncovered`. */
            attribute value : Real[0..1]; // The probability that a failure is covered, above 0.
        }

        metadata def Resting {
            doc /* A part that is stopped in some phases. It does not age there, and is not lost. */
            ref phases : KerML::Element[*] ordered nonunique; // Actions of the mission, or the activities that they call.
        }

        metadata def NeverFails {
            doc /* Confirms that a part has no failure rate on purpose. */
            attribute reason : String[0..1]; // Why not.
        }

        metadata def OperatingCondition {
            doc /* A part that stands for a circumstance, such as icing. It does not count towards the order of a cut set. */
        }

        metadata def RateSource {
            doc /* Where a part's failure data come from. */
            attribute source : String[0..1]; // A handbook, a supplier's report or field data.
        }

        metadata def Assurance {
            doc /* The development assurance level (DAL) of a part, and of all that is in it. */
            attribute level : Level[0..1]; // A is the most rigorous.
        }
    }

    package Dynamics {
        doc /* Timed events, demands, variables and end states on ordinary state machines, and limits on end-state probabilities. */

        metadata def EndState {
            doc /* A history ends as soon as any instance enters this state. */
        }

        metadata def Failure {
            doc /* Taken at the part's own failure rate, times the load of the phase, while the guard holds. */
            attribute share : Real default 1.0; // The fraction of the failure rate that this failure mode has.
            attribute 'part' : String[0..1]; // The part whose rate it is, if not the state machine's own.
        }

        metadata def Exponential {
            doc /* Taken at a constant rate while the guard holds: a repair, or an event from outside. */
            attribute rate : Real[0..1]; // Per hour.
        }

        metadata def Weibull {
            doc /* Taken after a Weibull time. Its clock starts when the state is entered and runs while the guard holds. */
            attribute scale : Real[0..1]; // In hours.
            attribute shape : Real[0..1]; // Above 1 for wear.
        }

        metadata def Delay {
            doc /* Taken after a fixed time. Its clock starts when the state is entered and runs while the guard holds. */
            attribute hours : Real[0..1]; // The time.
        }

        metadata def Demand {
            doc /* One outcome of a demand, made as soon as the guard holds. The plain transition from the same state takes the rest. */
            attribute probability : Real[0..1]; // Per demand.
        }

        metadata def Variable {
            doc /* A number that each instance of the block has, for guards and effects. */
            attribute initial : Real default 0.0; // The value at the start.
            attribute rate : String[0..1]; // The change per hour, as an expression over states and discrete variables.
            attribute physics : String[0..1]; // Instead of a rate: the name of a function in the file given with --physics.
        }

        metadata def MultiLevel {
            doc /* The state machine has levels of detail, from 1 (coarsest) up; its guards test the variable `detail`. */
            attribute timeFactors : Real[*] ordered nonunique; // The relative cost of simulating each level, in rising order.
            attribute conditions : String[*] ordered nonunique; // Optional, one guard for each level: where a plan leaves the level undefined, the finest level whose guard holds is used.
        }

        metadata def EndStateProbability {
            doc /* A limit on the probability that a history ends in one of these states. */
            attribute value : Real[0..1]; // The limit.
            ref endStates : KerML::Element[*] ordered nonunique; // The end states that count.
            attribute time : Real default 0.0; // Hours from the start; 0 for the end of the refining phases, or else of the mission.
            attribute atLeast : Boolean default false; // The end states are wanted, and the limit is a minimum.
        }

        metadata def Survival {
            doc /* The least probability that a history has not ended in one of these states. */
            attribute value : Real[0..1]; // The limit.
            ref endStates : KerML::Element[*] ordered nonunique; // The end states to avoid; all of them if none is named.
            attribute time : Real default 0.0; // Hours from the start; 0 for the end of the refining phases, or else of the mission.
        }
    }

    package PRA {
        doc /* Model-based probabilistic risk assessment, after Schreiner et al. */
        enum def CommonCauseModel { beta; mgl; alpha; }
        enum def RiskScope { during; before; }
        enum def RedundancyKind { unspecified; active; standby; }

        metadata def RiskLimit {
            doc /* On a requirement: the highest acceptable probability that one of its functions is not performed. */
            attribute value : Real[0..1]; // The limit, above 0.
            ref functions : KerML::Element[*] ordered nonunique; // Besides the functions that satisfy or refine the requirement.
            attribute scope : RiskScope[0..1]; // The window, where phases refine the requirement.
            attribute missionTime : Real[0..1]; // Hours. Only for a model that has no mission activity.
        }

        metadata def Function {
            doc /* Something that the system does. */
            ref performedBy : KerML::Element[*] ordered nonunique; // Blocks or parts, besides those it is allocated to. With neither, the block that owns it.
        }

        metadata def PerformanceConstraint {
            doc /* A criterion for whether a function is performed. */
            ref functions : KerML::Element[*] ordered nonunique; // Besides the function that owns it and those that it constrains.
        }

        metadata def ViolationExplanation {
            doc /* Behaviours that together violate a performance constraint. Several explanations are alternatives. */
            ref 'constraint' : KerML::Element[0..1]; // The performance constraint.
            ref causes : KerML::Element[*] ordered nonunique; // States, swap transitions, «Cause» elements, or blocks and parts, which stand for any failure of theirs.
            ref parts : KerML::Element[*] ordered nonunique; // Whose behaviour each cause is, in the same order. A lone cause may have several. To name a cause or a part twice, use «Cause».
            attribute paths : String[*] ordered nonunique; // In place of parts, for single instances such as nav.imu[2].
            attribute atLeast : Integer[0..1]; // How many of the causes suffice. 0 means all, and is refused where a cause has several instances.
            attribute explanation : String[0..1]; // Empty takes the comment's body or the element's name.
        }

        metadata def CauseExplanation {
            doc /* Behaviours that together cause another. Several explanations of one effect are alternatives. */
            ref effect : KerML::Element[0..1]; // A state, or a block or part, which stands for its failure.
            ref effectPart : KerML::Element[0..1]; // The block or part whose effect this explains. Empty means every instance.
            attribute effectPath : String[0..1]; // In place of effectPart, for a single instance.
            ref causes : KerML::Element[*] ordered nonunique; // States, swap transitions, «Cause» elements, or blocks and parts, which stand for any failure of theirs.
            ref parts : KerML::Element[*] ordered nonunique; // Whose behaviour each cause is, in the same order. A lone cause may have several. To name a cause or a part twice, use «Cause».
            attribute paths : String[*] ordered nonunique; // In place of parts, for single instances such as nav.imu[2].
            attribute atLeast : Integer[0..1]; // How many of the causes suffice. 0 means all, and is refused where a cause has several instances.
            attribute explanation : String[0..1]; // Empty takes the comment's body or the element's name.
        }

        metadata def Cause {
            doc /* One behaviour of one part, to be listed in the causes of an explanation. */
            ref behavior : KerML::Element[0..1]; // A state, a swap transition, or a block or part, which stands for any failure of its own.
            ref 'part' : KerML::Element[0..1]; // The block or part whose behaviour it is.
            attribute path : String[0..1]; // In place of part, for a single instance such as nav.imu[2].
        }

        metadata def FailureState {
            doc /* How a part gets into this state by itself. A part's only failure state takes its whole failure rate, and needs no stereotype. */
            attribute share : Real[0..1]; // The fraction of the part's failureRate that leads here.
            attribute probability : Real[0..1]; // Of failing on one demand.
            attribute demands : Integer default 1; // How many demands there are in each of `phases` or, with none, in the mission.
            ref phases : KerML::Element[*] ordered nonunique; // The phases that make the demands. Empty means the start of the mission.
            attribute onStart : Real[0..1]; // The probability of failing each time the part starts operating.
            attribute onStop : Real[0..1]; // The probability of failing each time it stops.
            attribute harmless : Boolean[0..1]; // Confirms that no explanation needs to name this state.
        }

        metadata def Operating {
            doc /* A state in which the part is operating. */
        }

        metadata def OperatingCycle {
            doc /* Parts that are switched on and off, and do not age while off. All others operate whenever they are active. */
            ref parts : KerML::Element[*] ordered nonunique; // Blocks or parts, with all that they contain.
            ref phases : KerML::Element[*] ordered nonunique; // Empty means every phase.
            attribute cycles : Integer[0..1]; // Starts in each execution of a phase.
            attribute onTime : Real[0..1]; // Hours of operation after each start.
            attribute leftOn : Boolean[0..1]; // The last cycle has no stop.
            attribute off : Boolean[0..1]; // They stay off in these phases.
        }

        metadata def Redundancy {
            doc /* Parts that back each other up. */
            ref members : KerML::Element[*] ordered nonunique; // Parts or blocks. For standby, in the order in which they are used.
            attribute kind : RedundancyKind[0..1]; // Whether all operate, or spares wait.
            attribute required : Integer default 1; // For standby: how many operate at once.
            attribute swapFailure : Real[0..1]; // The probability that a swap fails, after which no spare comes in.
            attribute dormancy : Real[0..1]; // The fraction of its failure rate that a waiting spare has. 0 is cold.
            ref swaps : KerML::Element[*] ordered nonunique; // The controller's transitions: self-loops are failed swaps. Of each kind, one for all spares or one for each.
            attribute explanation : String[0..1]; // Why they are redundant.
        }

        metadata def CommonCause {
            doc /* Parts that can fail together from one cause. Every analysis uses these groups. */
            ref members : KerML::Element[*] ordered nonunique; // Blocks or part properties.
            attribute model : CommonCauseModel[0..1]; // How `factors` are read.
            attribute factors : Real[*] ordered nonunique; // They split the members' failure rate, whose total stays as it is.
            attribute staggered : Boolean[0..1]; // For alpha factors: the members are tested in turn.
            attribute shockRate : Real[0..1]; // Per hour: a shock that fails all members, on top of their own rates.
            attribute explanation : String[0..1]; // What the members have in common.
        }

        metadata def Simplification {
            doc /* On a requirement: confirms that its logic leaves something out on purpose, though that would overturn a pass. */
            attribute connectors : Boolean[0..1]; // The written logic holds, whatever the connectors and their votes say.
            attribute healthDependencies : Boolean[0..1]; // The requirement is judged without the health dependencies.
            attribute coverage : Boolean[0..1]; // An uncovered failure does no more than the logic and the connectors say.
            attribute reason : String[0..1]; // Why that is right.
        }
    }

    package Planning {
        doc /* What the scenario planners need beyond state machines: function outcomes, transition rules and qualitative gates. */
        enum def GateKind { unset; monotonicPlus; monotonicMinus; saturationPlus; saturationMinus; less; lessOrEqual; equal; notEqual; greater; greaterOrEqual; 'and'; 'or'; sign; multiply; integral; add; derivativePlus; derivativeMinus; }

        metadata def Outcome {
            doc /* The transition is taken when these functions succeed and those fail. */
            ref succeeds : KerML::Element[*] ordered nonunique; // Functions that must all succeed.
            ref fails : KerML::Element[*] ordered nonunique; // Functions that must all fail.
        }

        metadata def TransitionRule {
            doc /* What a transition needs of lower parts, and what it leaves behind. Its conditions are its guard. */
            attribute subGoals : String[*] ordered nonunique; // States to which lower parts are brought first, in this order, written like a guard.
            attribute importance : Real[*] ordered nonunique; // Factors above 0: one for each sub-goal or, without sub-goals, one for the transition. 1 if none is given.
            attribute duration : Real default 0.0; // Hours added to the time of the scenario.
            attribute landmarks : String[*] ordered nonunique; // Names that later guards can test.
            attribute levelControl : String[0..1]; // A note for the scheduler: the level of detail to use from here on.
        }

        metadata def Quantity {
            doc /* The state of a part, read as a value on an ordered scale: an input of qualitative gates. */
            attribute 'part' : String[0..1]; // The path of the part, or the name of its block if it has one instance.
            attribute states : String[*] ordered nonunique; // All states of its state machine, from low to high.
            attribute zero : String[0..1]; // The state that stands for zero; by default the one named zero.
        }

        metadata def Occurred {
            doc /* True from the moment at which a scenario contains all these transitions. */
            ref transitions : KerML::Element[*] ordered nonunique; // Taken by any instance, in any order.
        }

        metadata def QualitativeGate {
            doc /* A gate of the qualitative influence diagram. */
            attribute kind : GateKind[0..1]; // One of the 18 gates.
            ref inputs : KerML::Element[*] ordered nonunique; // Quantities, occurrences or other gates, in order.
            attribute 'state' : String[0..1]; // The input's state to compare with, or at which to saturate.
            attribute states : String[*] ordered nonunique; // Other names for the output's states, from low to high.
        }

        metadata def AbsorptionPoint {
            doc /* On a logical gate or an occurrence: a scenario is abandoned as soon as this is certainly true. */
        }

        metadata def Filter {
            doc /* On a logical gate or an occurrence: only scenarios in which some filter may at some time be true are kept. */
        }
    }

    package Reliability {
        doc /* Functions, the parts that provide them, and the reliability of a mission that requires them. */
        enum def FunctionLogic { 'and'; 'or'; kOfN; }

        metadata def Function {
            doc /* Something that the system does. It succeeds if all, one or `required` of what it needs do. */
            attribute logic : FunctionLogic[0..1]; // How its needs combine.
            attribute required : Integer default 0; // The k of kOfN.
            ref needs : KerML::Element[*] ordered nonunique; // Sub-functions, part properties or blocks, besides those it is allocated to. Each instance counts as one.
        }

        metadata def Implication {
            doc /* A part that is of no use without others, as an engine without the chassis. */
            ref needs : KerML::Element[*] ordered nonunique; // Blocks or part properties, all instances of which must work.
        }

        metadata def WeibullLife {
            doc /* Wear-out or infant mortality. The mean life is 1 / failureRate of the part's «UdpComponent», unless `scale` gives it. */
            attribute shape : Real[0..1]; // Above 1 for wear-out.
            attribute age : Real[0..1]; // Hours of use before the mission.
            attribute scale : Real[0..1]; // The characteristic life in hours, in place of a failureRate.
        }

        metadata def PhaseFunctions {
            doc /* What a phase requires. A phase that calls a «Function» requires that too. */
            ref functions : KerML::Element[*] ordered nonunique; // All must hold at the end of the phase.
            attribute shortenable : Boolean[0..1]; // Whether the mission is still worth flying with less of this phase.
            attribute minimumTime : Real[0..1]; // The least that is worth it, in the mission's time units.
            ref alternatives : KerML::Element[*] ordered nonunique; // Other configurations to which the operator may switch in this phase. The system block stands for all parts active.
        }

        metadata def HealthDependency {
            doc /* One row of the Bayesian network: a part's MTTF when others are known to have failed. */
            ref 'part' : KerML::Element[0..1]; // The block or part property whose life changes.
            ref failed : KerML::Element[*] ordered nonunique; // The row holds when these have failed...
            ref working : KerML::Element[*] ordered nonunique; // ...and these work.
            attribute mttf : Real[0..1]; // In hours.
        }

        metadata def MissionReliability {
            doc /* The least probability that every phase gets its functions, on each route through the phases that refine it. */
            attribute value : Real[0..1]; // The limit.
            attribute curve : Boolean[0..1]; // Whether results also give the reliability against mission time.
            attribute idleAgeing : Boolean[0..1]; // Whether active parts also age in phases that do not use them.
        }
    }

    package Trigger {
        doc /* Threshold-based abort triggers, after Melcher et al. */
        enum def SignalEffect { unclassed; zero; intermediate; fullScale; }
        enum def Direction { unspecified; below; above; }
        enum def Consolidation { unspecified; average; midValue; }
        enum def NoiseCorrelation { unknown; correlated; independent; }
        enum def Figure { bound; criteria; }

        metadata def FailureMode {
            doc /* One way in which the block that owns this element, or that this comment annotates, fails. */
            attribute effect : SignalEffect[0..1]; // Where the signal goes. Choose intermediate if it could go anywhere.
            attribute rate : Real[0..1]; // Per hour. Give this or share.
            attribute share : Real[0..1]; // The fraction of the block's failureRate that falls on this mode.
        }

        metadata def AbortTrigger {
            doc /* The block or part that recommends the abort. Its fault trees are derived from all that flows into it. */
            ref sensors : KerML::Element[*] ordered nonunique; // The blocks or parts that each give one reading.
            ref consolidatedBy : KerML::Element[*] ordered nonunique; // The blocks or parts that merge the readings and compare them with the threshold. Empty means this one.
            attribute consolidation : Consolidation[0..1]; // How the readings become one value.
            attribute direction : Direction[0..1]; // The side of the threshold on which the trigger fires.
            attribute threshold : Real[0..1]; // In the unit of the readings, as are nominal, noise and fullScale.
            attribute nominal : Real[0..1]; // The true value when there is no abort condition.
            attribute noise : Real[0..1]; // The standard deviation of one reading.
            attribute noiseCorrelation : NoiseCorrelation[0..1]; // Between sensors. Unknown takes the worse of the two.
            attribute fullScale : Real[0..1]; // The highest reading; the lowest is 0.
            attribute requiredSensors : Integer[0..1]; // Success criterion: the good readings needed. 0 leaves it to a redundant input or, without one, to the physics.
            attribute decisions : Integer default 1; // How often in a phase the noise gets a fresh chance to fire the trigger.
            attribute persistence : Integer default 1; // The decisions in a row that must cross the threshold before it fires. Count only those with fresh noise.
            attribute crewLossInAbort : Real[0..1]; // The probability that an abort without cause loses the crew.
            attribute exposure : Real[0..1]; // Hours that the parts run before the first phase. Without a mission, or if it has loops: all the hours.
        }

        metadata def PhaseThreshold {
            doc /* Other settings of a trigger in some phases. A tag left at 0 keeps the trigger's value. */
            ref trigger : KerML::Element[0..1]; // May be left out if the model has one trigger.
            ref phases : KerML::Element[*] ordered nonunique; // Actions of the mission, or the activities they call.
            attribute threshold : Real[0..1]; // In these phases.
            attribute nominal : Real[0..1]; // In these phases.
            attribute noise : Real[0..1]; // In these phases.
        }

        metadata def AbortCondition {
            doc /* A threat that the trigger must detect. The conditions of one phase exclude each other. */
            ref trigger : KerML::Element[0..1]; // May be left out if the model has one trigger.
            attribute value : Real[0..1]; // The true value of the measured quantity in this condition.
            attribute probability : Real default 1.0; // That it arises. 1 makes the false negative conditional on it.
            ref phases : KerML::Element[*] ordered nonunique; // Where it can arise. Empty means in any phase.
            attribute window : Integer[0..1]; // The decisions from its onset until an abort comes too late. 0 means just the trigger's persistence.
            attribute 'occurrence' : Real[0..1]; // That it arises in a mission, for the balance of crew and mission. 0 takes `probability`.
            attribute crewLoss : Real[0..1]; // The probability that it loses the crew if there is no abort.
            attribute crewLossInAbort : Real[0..1]; // The same with an abort. 0 takes the trigger's.
            attribute missionSurvival : Real[0..1]; // The probability that the mission would have succeeded in spite of it.
        }

        metadata def DataQualification {
            doc /* Sensor data qualification (SDQ): a block or part that discards readings near zero and near full scale. */
            ref mitigates : KerML::Element[*] ordered nonunique; // The blocks or parts upstream whose failures it discards.
            attribute detectsIntermediate : Boolean[0..1]; // Whether it also discards their failures to an intermediate value.
            attribute minimumReadings : Integer default 1; // With fewer readings left, the trigger has failed.
            attribute margin : Real[0..1]; // It discards readings this close to either end of the scale, true ones included.
        }

        metadata def FalsePositive {
            doc /* A limit on the probability that the trigger that satisfies this requirement fires without cause. */
            attribute value : Real[0..1]; // The limit.
            attribute figure : Figure[0..1]; // What to show as the value. The verdict always rests on the bound.
            attribute withoutQualification : Boolean[0..1]; // Judge the baseline, with sensor data qualification left out.
        }

        metadata def FalseNegative {
            doc /* A limit on the probability that the trigger that satisfies this requirement misses an abort condition. */
            attribute value : Real[0..1]; // The limit.
            attribute figure : Figure[0..1]; // What to show as the value. The verdict always rests on the bound.
            attribute withoutQualification : Boolean[0..1]; // Judge the baseline, with sensor data qualification left out.
        }
    }

    package Uncertainty {
        doc /* Uncertain failure rates and phase lengths. Apply one distribution beside «UdpComponent», «HealthDependency», «FailureMode» or «UdpCallBehaviorAction», to a failure state, or to the activity that phases call. */
        enum def Quantity { failureRate; mttf; time; factor; probability; }
        enum def LifeUnit { h; min; s; }
        enum def Statistic { mean; mode; percentile; }

        metadata def UniformValue {
            doc /* Any value between two ends is as likely. */
            attribute 'of' : Quantity[0..1]; // What the numbers are. A rate is per hour; a factor multiplies the typed value.
            attribute unit : LifeUnit[0..1]; // Of lives and MTTFs.
            attribute low : Real[0..1]; // Above 0.
            attribute high : Real[0..1]; // Above low.
        }

        metadata def NormalValue {
            doc /* Normal around the typed value, and cut off at 0. */
            attribute 'of' : Quantity[0..1]; // What the numbers are. A rate is per hour; a factor multiplies the typed value.
            attribute unit : LifeUnit[0..1]; // Of lives and MTTFs.
            attribute deviation : Real[0..1]; // The standard deviation.
        }

        metadata def LognormalValue {
            doc /* Lognormal, with the typed value as its mean. */
            attribute 'of' : Quantity[0..1]; // What the numbers are. A rate is per hour; a factor multiplies the typed value.
            attribute errorFactor : Real[0..1]; // The 95th percentile over the median.
        }

        metadata def LifeData {
            doc /* Observed lives, which give a Bayesian posterior of the failure rate. */
            attribute unit : LifeUnit[0..1]; // Of lives and MTTFs.
            attribute batches : String[*] ordered nonunique; // Each like `120; 340; 100..200; >500`: failed at, failed between, still working at.
            attribute priorFailures : Real default 0.5; // The gamma prior's shape; with no prior time, Jeffreys' prior.
            attribute priorTime : Real[0..1]; // The time in which the prior's failures were seen.
        }

        metadata def MttfEstimates {
            doc /* MTTFs from several sources, to which a density is fitted. */
            attribute unit : LifeUnit[0..1]; // Of lives and MTTFs.
            attribute estimates : String[0..1]; // Points and intervals, like `998; 1000; 995..1010`.
        }

        metadata def Judgement {
            doc /* Which figure of an uncertain value must meet the requirement's limit. Without it, the mean. */
            attribute statistic : Statistic[0..1]; // The figure.
            attribute percentile : Real[0..1]; // Of the metric, between 0 and 100: 95 for a risk, 5 for a reliability.
        }
    }
}
